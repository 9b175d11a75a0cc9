package httpapi

import (
	"encoding/json"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/internal/transport/gateway"
)

// WithGateway adds the invoke routes. They lie outside the router, which would turn the abort of a
// half-sent reply into a clean end. The gateway is nil when there is no tool to forward to.
func WithGateway(next http.Handler, tool *gateway.Gateway, maxBody int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !gateway.Serves(r.URL.EscapedPath()) {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set(echo.HeaderXContentTypeOptions, "nosniff")
		body, readErr := readBody(r, maxBody, extauthz.ReceiveLimit(maxBody))
		if tool != nil {
			tool.Serve(w, r, body, readErr)
			return
		}
		w.Header().Set(echo.HeaderContentType, echo.MIMEApplicationJSON)
		w.WriteHeader(http.StatusNotFound)
		_ = json.NewEncoder(w).Encode(gateway.NoUpstream(r.URL.Path)) // The client has gone if this fails.
	})
}
