package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
	"github.com/seal-pdp/seal-pdp/internal/policy/remote"
	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
)

const minPoll = 10 * time.Millisecond

func newBundleCommand() *cobra.Command {
	return newGroupCommand("bundle", "Build, sign and publish bundles, and roll them back", groupOperate,
		newBundleBuildCommand(), newBundlePushCommand(), newBundleHistoryCommand(), newBundleRollbackCommand(), newBundleUnpinCommand())
}

// sourceFlags say how a bundle's source is reached and whose signature it needs.
type sourceFlags struct {
	keyFiles    []string
	access      remote.Access
	poll        time.Duration
	refuseOlder bool
}

func (s *sourceFlags) register(flags *pflag.FlagSet) {
	flags.StringArrayVar(&s.keyFiles, "bundle-key", nil,
		"accept only bundles signed by a public key in this PEM `file` (repeatable)")
	flags.StringVar(&s.access.TokenFile, "bundle-token-file", "",
		"`file` with the token or password for the bundle server or registry (default: $PDP_BUNDLE_TOKEN)")
	flags.StringVar(&s.access.Username, "bundle-username", "", "log in as this `user`, with the token as the password")
	flags.BoolVar(&s.access.PlainHTTP, "bundle-plain-http", false,
		"reach an oci:// registry on another machine without TLS")
}

func (s *sourceFlags) registerPolled(flags *pflag.FlagSet) {
	s.register(flags)
	flags.BoolVar(&s.refuseOlder, "bundle-refuse-older", false,
		"refuse a signed bundle that is older than one already seen; a rollback still works")
	flags.DurationVar(&s.poll, "bundle-poll", rollout.DefaultPoll, "poll interval for a bundle server or registry")
}

// settings reads the keys, and checks the location if it is an address.
func (s *sourceFlags) settings(location string) (rollout.Settings, error) {
	keys, err := bundlesig.ReadPublicKeys(s.keyFiles)
	if err != nil {
		return rollout.Settings{}, fmt.Errorf("--bundle-key: %w", err)
	}
	// The token has no flag, since other users can read a command line.
	s.access.Token = os.Getenv("PDP_BUNDLE_TOKEN")
	if remote.IsAddress(location) {
		_, err = remote.Open(location, s.access)
	}
	return rollout.Settings{Keys: keys, KeyFiles: s.keyFiles, RefuseOlder: s.refuseOlder, Poll: s.poll, Access: s.access}, err
}

func (s *sourceFlags) polledSettings(location string) (rollout.Settings, error) {
	if s.poll < minPoll {
		return rollout.Settings{}, errors.New("--bundle-poll must be at least " + minPoll.String())
	}
	if s.refuseOlder && len(s.keyFiles) == 0 {
		return rollout.Settings{}, errors.New("--bundle-refuse-older needs --bundle-key: an unsigned bundle can claim any revision")
	}
	return s.settings(location)
}
