package format

import (
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

// Shell is what the program lends to a format's commands.
type Shell struct {
	// BadInput marks an error, if there is one, as the user's: the exit status is 2, and not 1.
	BadInput func(error) error
	// Denied is the error of a command that has printed a refusal.
	Denied error
	// Load reads a bundle, and returns a Message with its Bundle, Signers and Resources for this format.
	Load func(path string) (*Message, error)
	// Transit adds the --transit-* flags, and returns what connects once they are parsed.
	// That gives a nil client without --transit-addr, and the value of --transit-key. The caller closes the client.
	Transit func(*pflag.FlagSet) func() (client *openbao.Client, key string, err error)
	// Admin adds the flags by which a command reaches the admin listener, and --json.
	Admin func(*pflag.FlagSet) Admin
	// Group returns a command that only holds others, and fails on a name that is none of them.
	Group     func(use, short string, children ...*cobra.Command) *cobra.Command
	PrintJSON func(io.Writer, any) error
}

// Admin is for use once the flags are parsed.
type Admin struct {
	Client func() (*adminclient.Client, error)
	JSON   *bool
}
