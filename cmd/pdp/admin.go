package main

import (
	"bufio"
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
	flags.StringVar(&a.address, "admin", defaultAdmin, "the `address` or URL of the server's admin listener")
	a.state.register(flags, "the server's state `folder`, which holds operator.token")
	flags.StringVar(&a.tokenFile, "operator-token-file", "",
		"read the operator's token from this `file` instead of the state folder")
	flags.BoolVar(&a.json, "json", false, "print JSON")
	registerClientTLS(flags, &a.tls)
}

func (a *adminFlags) client() (*adminclient.Client, error) {
	token, err := a.operatorToken()
	if err != nil {
		return nil, badInput(err)
	}
	client, url, err := adminclient.Reach(a.address, "", a.tls)
	if err != nil {
		return nil, badInput(err)
	}
	return &adminclient.Client{URL: url, Token: token, HTTP: client}, nil
}

func (a *adminFlags) operatorToken() (string, error) {
	if a.tokenFile != "" {
		return statedir.ReadOperatorToken(a.tokenFile)
	}
	state, err := a.state.path()
	if err != nil {
		return "", err
	}
	token, err := statedir.ReadOperatorToken(state)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%w; start `pdp serve` first, and give this command the same --state", err)
	}
	return token, err
}

// clientForHolds is client for the commands that also work on the state folder of hooks, with no server.
func (a *adminFlags) clientForHolds() (*adminclient.Client, error) {
	if state, isHooks := a.hooksState(); isHooks {
		return hookClient(state), nil
	}
	return a.client()
}

// hooksState returns the state folder of hooks, if the flags point at one and not at a server.
func (a *adminFlags) hooksState() (state string, isHooks bool) {
	state, err := a.state.pathOrHooks()
	namesServer := a.tokenFile != "" || a.state == "" && a.address != defaultAdmin
	return state, err == nil && !namesServer && statedir.IsForHooks(state)
}

// call makes one request, and prints its reply as JSON or with show.
func (a *adminFlags) call(command *cobra.Command, method, path string, request, reply any, show func(io.Writer)) error {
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
	out := bufio.NewWriter(command.OutOrStdout())
	show(out)
	return out.Flush()
}
