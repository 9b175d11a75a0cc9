package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

// adminFlags say how a command reaches a running server as its operator.
type adminFlags struct {
	address, tokenFile string
	state              stateFlag
	json               bool
	tls                adminclient.TLS
}

func (a *adminFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&a.address, "admin", defaultAdmin, "the admin listener's `address` or URL")
	a.state.register(flags, "the server's state `folder`, which holds operator.token")
	flags.StringVar(&a.tokenFile, "operator-token-file", "", "read the operator's token from this `file` instead")
	flags.BoolVar(&a.json, "json", false, "print JSON")
	registerClientTLS(flags, &a.tls)
}

func (a *adminFlags) client() (*adminclient.Client, error) {
	path := a.tokenFile
	if path == "" {
		var err error
		if path, err = a.state.path(); err != nil {
			return nil, badInput(err)
		}
	}
	token, err := statedir.ReadOperatorToken(path)
	if errors.Is(err, fs.ErrNotExist) && a.tokenFile == "" {
		err = fmt.Errorf("%w; start `pdp serve` first, and give this command the same --state", err)
	}
	if err != nil {
		return nil, badInput(err)
	}
	client, url, err := adminclient.Reach(a.address, "", a.tls)
	if err != nil {
		return nil, badInput(err)
	}
	return &adminclient.Client{URL: url, Token: token, HTTP: client}, nil
}

// call makes one request, and prints its reply as JSON or with show.
func (a *adminFlags) call(command *cobra.Command, method, path string, request, reply any, show func(io.Writer) error) error {
	client, err := a.client()
	if err != nil {
		return err
	}
	if err := client.Do(command.Context(), method, path, request, reply); err != nil {
		return err
	}
	if a.json {
		return printJSON(command.OutOrStdout(), reply)
	}
	return show(command.OutOrStdout())
}
