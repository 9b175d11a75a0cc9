package httpapi

import (
	"log/slog"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
	"github.com/seal-pdp/seal-pdp/internal/policy/shadow"
)

// openRoutes and the console's files need no operator. Every other path does, whether or not it exists.
var openRoutes = map[string]bool{"/healthz": true, "/readyz": true, "/metrics": true}

// Admin is what the operators' routes work with. Each group of routes is given only its own parts.
type Admin struct {
	// Ready says why the replica cannot decide, or returns nil.
	Ready     func() error
	Operators *operator.SignIn
	Audit     audit.Sink
	Log       *slog.Logger
	Metrics   http.Handler

	// LiveBundle and BundleStatus describe the bundle that decides, and Rollout changes it.
	LiveBundle   func() *bundles.Bundle
	BundleStatus func() bundles.Status
	Rollout      *rollout.Manager
	// Shadow is nil without a shadow bundle.
	Shadow *shadow.Shadow

	AuditLog *audit.Log
	Evidence *keyring.Ring
	Seals    *mint.Service

	Signer      *issuer.Issuer
	Sessions    *session.Service
	Attestation *attest.Service
	Approvals   *approval.Service
}

// NewAdmin returns the operators' server.
func NewAdmin(parts Admin) *http.Server {
	router := newRouter(parts.Log)
	guard := operatorGuard{signIn: parts.Operators, audit: parts.Audit, log: parts.Log}
	router.Pre(refuseOtherSites, guard.require)
	probe := []string{http.MethodGet, http.MethodHead}
	router.Match(probe, "/healthz", func(c echo.Context) error { return c.String(http.StatusOK, "ok\n") })
	router.Match(probe, "/readyz", func(c echo.Context) error {
		if err := parts.Ready(); err != nil {
			return c.String(http.StatusServiceUnavailable, err.Error()+"\n")
		}
		return c.String(http.StatusOK, "ok\n")
	})
	router.GET("/metrics", echo.WrapHandler(parts.Metrics))
	router.GET("/v1/status", func(c echo.Context) error {
		return c.JSON(http.StatusOK, struct {
			Bundle bundles.Status `json:"bundle"`
		}{parts.BundleStatus()})
	})
	bundleRoutes{parts.Rollout}.register(router)
	auditRoutes{auditLog: parts.AuditLog, sink: parts.Audit, evidence: parts.Evidence, log: parts.Log}.register(router)
	router.GET("/v1/audit/receipts/:auditLogId", receipt(parts.Seals))
	keyRoutes{parts.Signer}.register(router)
	router.GET("/v1/shadow", shadowReport(parts.Shadow))
	sessionRoutes{parts.Sessions}.register(router)
	grantRoutes{parts.Attestation}.register(router)
	approvalRoutes{parts.Approvals}.register(router)
	router.GET("/v1/operator", func(c echo.Context) error { return c.JSON(http.StatusOK, operatorOf(c)) })
	registerConsole(router, func() (*bundles.Bundle, error) { return parts.LiveBundle(), parts.Rollout.Ready() })
	return newServer(router, parts.Log)
}
