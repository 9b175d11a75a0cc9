package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
)

// registerSeals needs no sign-in: the keys are public, and only a seal's holder knows its auditLogId.
func registerSeals(router *echo.Echo, seals *mint.Service) {
	router.GET("/api/v1/audit/public-key", func(c echo.Context) error {
		return c.JSON(http.StatusOK, seals.PublicKeys(c.Request().Context()))
	})
	router.GET("/v1/receipts/:auditLogId", receipt(seals))
}

func receipt(seals *mint.Service) echo.HandlerFunc {
	return func(c echo.Context) error {
		answer := seals.Receipt(c.Request().Context(), c.Param("auditLogId"))
		c.Response().Header().Set(echo.HeaderCacheControl, "no-store")
		if answer.Status >= http.StatusTooManyRequests {
			c.Response().Header().Set(echo.HeaderRetryAfter, "5")
		}
		return c.JSONBlob(answer.Status, answer.Body)
	}
}
