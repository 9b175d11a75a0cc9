package server

import (
	"context"
	"errors"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
)

// reloadOnRequest serves requests until ctx ends. TLS files and most secrets need no request: they are polled.
func reloadOnRequest(ctx context.Context, requests <-chan os.Signal, parts *node.Node, table *routes.File) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-requests:
		}
		parts.Log.Info("reloading the bundle, the keys and the routes")
		if err := errors.Join(table.Reload(), parts.Reload(ctx)); err != nil {
			parts.Log.Error("a file did not reload; its last good content stays in use", "error", err)
		}
	}
}
