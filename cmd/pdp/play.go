package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring/playground"
	"github.com/seal-pdp/seal-pdp/internal/transport/httpapi"
)

func newPlayCommand() *cobra.Command {
	var address string
	command := &cobra.Command{
		Use:   "play BUNDLE",
		Short: "Edit a bundle and try calls in the browser, with no server",
		Long: `Serve the playground for a bundle folder or archive, and print the link to it.
Edits stay in the browser: no file is written, and no server's policy changes.`,
		Example: "  pdp play policy",
		GroupID: groupAuthor,
		Args:    cobra.ExactArgs(1),
		RunE:    func(command *cobra.Command, args []string) error { return play(command, args[0], address) },
	}
	command.Flags().StringVar(&address, "listen", "127.0.0.1:0",
		"the loopback `address` to listen on; port 0 picks a free port")
	return command
}

func play(command *cobra.Command, path, address string) error {
	if err := checkLoopback(address); err != nil {
		return err
	}
	load := func() (*bundles.Bundle, error) { return bundles.Load(path) }
	if _, err := load(); err != nil {
		return badInput(err)
	}
	const note = "Edits stay in the browser. Ctrl-C stops the playground."
	return serveOnLoopback(command, address, note, func(key string, log *slog.Logger) *http.Server {
		return httpapi.NewPlay(playground.New(load, playground.LocalMemory), key, log)
	})
}

func checkLoopback(address string) error {
	if host, _, err := net.SplitHostPort(address); err != nil || !httpapi.IsLoopback(host) {
		return badInput(fmt.Errorf("--listen must be a loopback address such as 127.0.0.1:8383, not %q", address))
	}
	return nil
}

// serveOnLoopback prints a link with a new key, and serves until the command is interrupted. The address has passed checkLoopback.
func serveOnLoopback(command *cobra.Command, address, note string, newServer func(key string, log *slog.Logger) *http.Server) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	key := rand.Text()
	server := newServer(key, slog.New(slog.NewTextHandler(command.ErrOrStderr(), nil)))
	defer context.AfterFunc(command.Context(), func() { _ = server.Close() })()
	// The key goes in the URL's fragment, which a browser never sends to any server.
	fmt.Fprintf(command.OutOrStdout(), "Open http://%s/#key=%s\n%s\n", listener.Addr(), key, note)
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func newPlayWorkerCommand() *cobra.Command {
	return &cobra.Command{
		Use: playground.WorkerCommand, Short: "Run one trial for the playground", Hidden: true, Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return playground.Work(command.Context(), command.InOrStdin(), command.OutOrStdout())
		},
	}
}
