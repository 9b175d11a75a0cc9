package httpapi

import (
	"context"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/pdp"
)

// registerTokenRoutes adds the routes on which an agent gets its tokens.
func (d decisions) registerTokenRoutes(router *echo.Echo, attestHandler echo.HandlerFunc) {
	for path, handler := range map[string]echo.HandlerFunc{
		"/v1/seal/attest":  attestHandler,
		"/v1/seal/refresh": d.signedRequest("refresh", http.StatusOK, d.point.Refresh),
		"/v1/seal/spawn":   d.signedRequest("spawn", http.StatusCreated, d.point.Spawn),
	} {
		router.POST(path, handler)
		router.OPTIONS(path, echo.MethodNotAllowedHandler)
	}
}

// tokenIssuer answers a signed request with a token, as JSON, if it allows the request.
type tokenIssuer func(context.Context, pdp.Request) ([]byte, pdp.Decision)

func (d decisions) signedRequest(transport string, status int, serve tokenIssuer) echo.HandlerFunc {
	return func(c echo.Context) error {
		request := pdp.Request{Transport: transport}
		request.Body, request.Refusal = d.readBody(c)
		token, decision := serve(c.Request().Context(), request)
		if !decision.Allow {
			return answer(c, decision.HTTPStatus(), &decision)
		}
		c.Response().Header().Set(requestIDHeader, decision.RequestID)
		c.Response().Header().Set(echo.HeaderCacheControl, "no-store")
		return c.JSONBlob(status, append(token, '\n'))
	}
}
