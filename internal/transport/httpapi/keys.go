package httpapi

import (
	"context"
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
)

const maxKeyStepBytes = 1024

type keyRoutes struct{ signer *issuer.Issuer }

func (k keyRoutes) register(router *echo.Echo) {
	router.GET("/v1/keys", k.report)
	router.POST("/v1/keys/stage", func(c echo.Context) error {
		return k.answer(c, k.signer.Stage(c.Request().Context(), newRequestID(c)))
	})
	router.POST("/v1/keys/activate", k.step(k.signer.Activate))
	router.POST("/v1/keys/retire", k.step(k.signer.Retire))
}

func (k keyRoutes) step(take func(context.Context, string, issuer.Step) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		var step issuer.Step
		if err := readOptional(c, maxKeyStepBytes, &step, "with the number 'version' and the boolean 'force'"); err != nil {
			return err
		}
		return k.answer(c, take(c.Request().Context(), newRequestID(c), step))
	}
}

func (k keyRoutes) answer(c echo.Context, err error) error {
	if _, conflict := errors.AsType[issuer.ConflictError](err); conflict {
		return echo.NewHTTPError(http.StatusConflict, err.Error())
	}
	if err != nil {
		return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
	}
	return k.report(c)
}

func (k keyRoutes) report(c echo.Context) error {
	return c.JSON(http.StatusOK, k.signer.Report(c.Request().Context()))
}
