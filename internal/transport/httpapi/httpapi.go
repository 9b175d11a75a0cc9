// Package httpapi is the two HTTP listeners: the one that decides, and the one for operators.
package httpapi

import (
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/labstack/echo/v4"
)

const (
	headerTimeout = 5 * time.Second
	readTimeout   = 15 * time.Second
	writeTimeout  = 30 * time.Second
	// idleTimeout outlasts the proxy's, so that no check is sent into a closing connection.
	idleTimeout = 2 * time.Minute
	// maxHeaderBytes lies above the 60 KiB of headers that Envoy accepts.
	maxHeaderBytes = 256 << 10
)

func newServer(router *echo.Echo, log *slog.Logger) *http.Server {
	return &http.Server{
		Handler:           router,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		// net/http would answer "OPTIONS *" with 200, which a proxy reads as an allow.
		DisableGeneralOptionsHandler: true,
	}
}

func newRouter(log *slog.Logger) *echo.Echo {
	router := echo.New()
	router.HTTPErrorHandler = func(err error, c echo.Context) {
		if !c.Response().Committed {
			status, body := describeError(err, c.Response().Header().Get(requestIDHeader), log)
			if isExtAuthz(c) && status >= http.StatusInternalServerError {
				status = http.StatusForbidden
			}
			_ = c.JSON(status, body) // The client has gone if this fails.
		}
	}
	router.Pre(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) (err error) {
			defer func() {
				if cause := recover(); cause != nil {
					err = fmt.Errorf("panic of type %T: %s", cause, debug.Stack())
				}
			}()
			c.Response().Header().Set(echo.HeaderXContentTypeOptions, "nosniff")
			return next(c)
		}
	})
	return router
}
