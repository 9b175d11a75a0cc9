package httpapi

import (
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
)

const maxRollbackBytes = 2048

type bundleRoutes struct{ rollout *rollout.Manager }

func (b bundleRoutes) register(router *echo.Echo) {
	router.GET("/v1/bundle/history", func(c echo.Context) error { return b.report(c, nil) })
	router.POST("/v1/bundle/rollback", b.rollback)
	router.POST("/v1/bundle/unpin", func(c echo.Context) error {
		return b.report(c, b.rollout.Unpin(c.Request().Context(), newRequestID(c)))
	})
}

func (b bundleRoutes) rollback(c echo.Context) error {
	var request rollout.Request
	if err := readOptional(c, maxRollbackBytes, &request, "of at most 2 KiB with the texts 'revision' and 'reason'"); err != nil {
		return err
	}
	return b.report(c, b.rollout.Rollback(c.Request().Context(), newRequestID(c), request))
}

func (b bundleRoutes) report(c echo.Context, err error) error {
	switch {
	case err == nil:
		return c.JSON(http.StatusOK, b.rollout.Report())
	case errors.Is(err, rollout.ErrUnknown):
		return echo.NewHTTPError(http.StatusNotFound, err.Error())
	case errors.Is(err, rollout.ErrUnloadable):
		return echo.NewHTTPError(http.StatusConflict, err.Error())
	}
	return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
}
