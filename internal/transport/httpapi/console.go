package httpapi

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/authoring/playground"
	"github.com/seal-pdp/seal-pdp/internal/console"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

// registerConsole adds the console, and the routes that were made for it.
func registerConsole(router *echo.Echo, parts *node.Node) {
	registerPage(router, console.AdminPage)
	live := func() (*bundles.Bundle, error) { return parts.Bundles.Current(), parts.Rollout.Ready() }
	playgroundRoutes{playground.New(live, playground.ServerMemory)}.register(router)
	router.GET("/v1/audit/receipts/:auditLogId", receipt(parts))
	router.GET("/v1/audit/proofs/:index", inclusionProof(parts.AuditLog))
}

func registerPage(router *echo.Echo, page string) {
	router.GET("/", func(c echo.Context) error {
		console.Page(c.Response(), page)
		return nil
	})
	router.GET("/console/:file", func(c echo.Context) error {
		console.Asset(c.Response(), c.Param("file"))
		return nil
	})
}

// refuseOtherSites matters where a browser signs in by itself, as behind a proxy that adds the token.
// Another site may still cause a GET, which changes nothing and whose answer it cannot read.
func refuseOtherSites(next echo.HandlerFunc) echo.HandlerFunc {
	protection := http.NewCrossOriginProtection()
	return func(c echo.Context) error {
		if protection.Check(c.Request()) != nil {
			return echo.NewHTTPError(http.StatusForbidden, "a page of another site may not send requests here")
		}
		return next(c)
	}
}

func inclusionProof(log *audit.Log) echo.HandlerFunc {
	return func(c echo.Context) error {
		index, err := strconv.ParseUint(c.Param("index"), 10, 63)
		if err != nil {
			return echo.NewHTTPError(http.StatusBadRequest, "the index must be a record's, as GET /v1/audit gives it")
		}
		proof, err := log.Prove(c.Request().Context(), index)
		switch {
		case err == nil:
			return c.JSON(http.StatusOK, proof)
		case errors.Is(err, audit.ErrNoRecord):
			return echo.NewHTTPError(http.StatusNotFound, err.Error())
		case errors.Is(err, audit.ErrPruned):
			return echo.NewHTTPError(http.StatusGone, err.Error())
		}
		return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
	}
}
