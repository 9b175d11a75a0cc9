package httpapi

import (
	"crypto/subtle"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/authoring/playground"
	"github.com/seal-pdp/seal-pdp/internal/console"
)

type playgroundRoutes struct{ playground *playground.Playground }

func (p playgroundRoutes) register(router *echo.Echo) {
	router.GET("/v1/playground", func(c echo.Context) error {
		sources, err := p.playground.Sources()
		return reply(c, http.StatusOK, sources, playgroundStatuses.of(err))
	})
	router.POST("/v1/playground", func(c echo.Context) error {
		var request playground.Request
		if err := readOptional(c, playground.MaxRequest, &request, "of at most 4 MiB with 'digest', 'edits' and 'call'"); err != nil {
			return err
		}
		result, err := p.playground.Try(c.Request().Context(), request)
		return reply(c, http.StatusOK, result, playgroundStatuses.of(err))
	})
}

var playgroundStatuses = statuses{
	playground.ErrInvalid: http.StatusBadRequest,
	playground.ErrStale:   http.StatusConflict,
	playground.ErrBusy:    http.StatusTooManyRequests,
	playground.ErrSource:  http.StatusServiceUnavailable,
}

// NewPlay returns the server of `pdp play`, for a loopback listener. The key keeps the machine's other users out.
func NewPlay(play *playground.Playground, key string, log *slog.Logger) *http.Server {
	router := newRouter(log)
	router.Pre(refuseOtherSites, requireKey(key, "pdp play"))
	registerPage(router, console.PlayPage)
	playgroundRoutes{play}.register(router)
	return newServer(router, log)
}

// requireKey guards a server on loopback, whose command has printed a link with the key.
func requireKey(key, command string) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			request := c.Request()
			// This stops DNS rebinding: a site that points its own name at loopback still sends that name as Host.
			if !IsLoopback((&url.URL{Host: request.Host}).Hostname()) {
				return echo.NewHTTPError(http.StatusForbidden, "`"+command+"` answers only as localhost or a loopback address")
			}
			if !accessTo(c).anyone && subtle.ConstantTimeCompare([]byte(bearer.FromHeader(request.Header)), []byte(key)) != 1 {
				return echo.NewHTTPError(http.StatusUnauthorized, "open the whole link that `"+command+"` printed; each run has a new one")
			}
			c.Response().Header().Set(echo.HeaderCacheControl, "no-store")
			return next(c)
		}
	}
}

// IsLoopback reports whether host names this machine without any help from DNS.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}
