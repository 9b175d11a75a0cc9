package httpapi

import (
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

var rolloutStatuses = statuses{rollout.ErrUnknown: http.StatusNotFound, rollout.ErrUnloadable: http.StatusConflict}

func (b bundleRoutes) report(c echo.Context, err error) error {
	if err != nil {
		return rolloutStatuses.or(http.StatusServiceUnavailable, err)
	}
	return c.JSON(http.StatusOK, b.rollout.Report())
}
