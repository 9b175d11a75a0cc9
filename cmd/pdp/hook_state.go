package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os/user"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook"
	"github.com/seal-pdp/seal-pdp/internal/transport/httpapi"
)

// hookStateFlag is --state where the default is the hooks' folder.
type hookStateFlag string

func (s *hookStateFlag) register(flags *pflag.FlagSet) {
	flags.StringVar((*string)(s), "state", "", "the `folder` of the hooks' log, limits and holds (default: pdp-hook under $XDG_STATE_HOME)")
}

func (s hookStateFlag) path() (string, error) {
	if s != "" {
		return string(s), nil
	}
	return statedir.DefaultForHooks()
}

// pathOrHooks is path, but on a machine where only hooks have run, its default is their folder.
func (s stateFlag) pathOrHooks() (string, error) {
	path, err := s.path()
	if s != "" || err != nil {
		return path, err
	}
	hooks, err := statedir.DefaultForHooks()
	if err == nil && statedir.IsForHooks(hooks) && !statedir.IsForServer(path) {
		return hooks, nil
	}
	return path, nil
}

func newHookConsoleCommand() *cobra.Command {
	var state hookStateFlag
	var address string
	command := &cobra.Command{
		Use:   "console",
		Short: "See the hooks' decisions and answer their holds in the browser",
		Long: `Serve the console on the hooks' state folder, and print the link to it.
The hooks go on working while it runs.`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := checkLoopback(address); err != nil {
				return err
			}
			path, err := state.path()
			if err != nil {
				return badInput(err)
			}
			if !statedir.IsForHooks(path) {
				return badInput(fmt.Errorf("no hook has run with the state folder %s; check --state, or run `pdp hook install`", path))
			}
			return serveOnLoopback(command, address, "Ctrl-C stops the console.", func(key string, log *slog.Logger) *http.Server {
				return hookConsole(path, key, log)
			})
		},
	}
	state.register(command.Flags())
	command.Flags().StringVar(&address, "listen", "127.0.0.1:0", "the loopback `address` to listen on; port 0 picks a free port")
	return command
}

// hookConsole puts the name of this machine's user on record with each answer to a hold.
func hookConsole(state, key string, log *slog.Logger) *http.Server {
	return httpapi.NewHookConsole(func(ctx context.Context) httpapi.Turn { return hook.NewTurn(ctx, state) }, localUser(), key, log)
}

func localUser() string {
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return "user"
}

// hookClient answers an operator's requests inside this process, since hooks have no server.
func hookClient(state string) *adminclient.Client {
	key := rand.Text()
	transport := inProcess{hookConsole(state, key, slog.Default()).Handler}
	return &adminclient.Client{URL: "http://localhost", Token: key, HTTP: &http.Client{Transport: transport}}
}

type inProcess struct{ handler http.Handler }

func (p inProcess) RoundTrip(request *http.Request) (*http.Response, error) {
	response := httptest.NewRecorder()
	p.handler.ServeHTTP(response, request)
	return response.Result(), nil
}
