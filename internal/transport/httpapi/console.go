package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring/playground"
	"github.com/seal-pdp/seal-pdp/internal/console"
)

// registerConsole adds the console, and a playground on the bundle that live returns.
func registerConsole(router *echo.Echo, live func() (*bundles.Bundle, error)) {
	registerPage(router, console.AdminPage)
	playgroundRoutes{playground.New(live, playground.ServerMemory)}.register(router)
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
