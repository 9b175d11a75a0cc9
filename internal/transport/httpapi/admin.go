package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

// openRoutes and the console's files need no operator. Every other path does, whether or not it exists.
var openRoutes = map[string]bool{"/healthz": true, "/readyz": true, "/metrics": true}

// NewAdmin returns the operators' server. It is ready while ready returns nil.
func NewAdmin(parts *node.Node, ready func() error) *http.Server {
	router := newRouter(parts.Log)
	router.Pre(refuseOtherSites, requireOperator(parts))
	probe := []string{http.MethodGet, http.MethodHead}
	router.Match(probe, "/healthz", func(c echo.Context) error { return c.String(http.StatusOK, "ok\n") })
	router.Match(probe, "/readyz", func(c echo.Context) error {
		if err := ready(); err != nil {
			return c.String(http.StatusServiceUnavailable, err.Error()+"\n")
		}
		return c.String(http.StatusOK, "ok\n")
	})
	router.GET("/metrics", echo.WrapHandler(parts.Metrics.Handler()))
	router.GET("/v1/status", func(c echo.Context) error {
		return c.JSON(http.StatusOK, struct {
			Bundle bundles.Status `json:"bundle"`
		}{parts.Bundles.Status()})
	})
	bundleRoutes{parts.Rollout}.register(router)
	auditRoutes{parts}.register(router)
	keyRoutes{parts.Signer}.register(router)
	router.GET("/v1/shadow", shadowReport(parts.Shadow))
	sessionRoutes{parts.Sessions}.register(router)
	grantRoutes{parts.Attestation}.register(router)
	approvalRoutes{parts.Approvals}.register(router)
	router.GET("/v1/operator", func(c echo.Context) error { return c.JSON(http.StatusOK, operatorOf(c)) })
	registerConsole(router, parts)
	return newServer(router, parts.Log)
}
