package httpapi

import (
	"context"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/pdp"
)

// registerSessionLife adds the routes on which an agent gets its tokens.
func (d decisions) registerSessionLife(router *echo.Echo, parts *node.Node) {
	for path, handler := range map[string]echo.HandlerFunc{
		"/v1/seal/attest":  attestRoute(parts),
		"/v1/seal/refresh": d.signedRequest("refresh", http.StatusOK, d.point.Refresh),
		"/v1/seal/spawn":   d.signedRequest("spawn", http.StatusCreated, d.point.Spawn),
	} {
		router.POST(path, handler)
		router.OPTIONS(path, echo.MethodNotAllowedHandler)
	}
}

func (d decisions) signedRequest(transport string, status int, serve func(context.Context, pdp.Request) ([]byte, pdp.Decision)) echo.HandlerFunc {
	return func(c echo.Context) error {
		request := pdp.Request{Transport: transport}
		request.Body, request.Refusal = d.readBody(c)
		grant, decision := serve(c.Request().Context(), request)
		if !decision.Allow {
			return answer(c, decision.HTTPStatus(), &decision)
		}
		c.Response().Header().Set(requestIDHeader, decision.RequestID)
		c.Response().Header().Set(echo.HeaderCacheControl, "no-store")
		return c.JSONBlob(status, append(grant, '\n'))
	}
}
