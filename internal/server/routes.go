package server

import (
	"log/slog"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/transport/httpapi"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/pdp"
)

func newPublicServer(parts *node.Node, point *pdp.Point, table *routes.File) *http.Server {
	return httpapi.NewPublic(httpapi.Public{
		Point:       point,
		Routes:      table,
		Attestation: parts.Attestation,
		Seals:       parts.Seals,
		JWKS:        parts.Signer.JWKS,
		MaxBody:     parts.MaxBody,
		Log:         parts.Log,
	})
}

func newAdminServer(parts *node.Node, ready func() error) *http.Server {
	return httpapi.NewAdmin(httpapi.Admin{
		Ready:        ready,
		Operators:    parts.Operators,
		Audit:        parts.Audit,
		Log:          parts.Log,
		Metrics:      parts.Metrics.Handler(),
		LiveBundle:   parts.Bundles.Current,
		BundleStatus: parts.Bundles.Status,
		Rollout:      parts.Rollout,
		Shadow:       parts.Shadow,
		AuditLog:     parts.AuditLog,
		Evidence:     parts.Evidence,
		Seals:        parts.Seals,
		Signer:       parts.Signer,
		Sessions:     parts.Sessions,
		Attestation:  parts.Attestation,
		Approvals:    parts.Approvals,
	})
}

// logRoutes shows a router's routes at debug level. A test compares these lines with docs/reference/openapi.yaml.
func logRoutes(log *slog.Logger, listener string, handler http.Handler) {
	if router, ok := handler.(*echo.Echo); ok {
		for _, route := range router.Routes() {
			log.Debug("route", "listener", listener, "method", route.Method, "path", route.Path)
		}
	}
}
