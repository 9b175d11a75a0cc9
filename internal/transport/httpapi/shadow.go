package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/policy/shadow"
)

func shadowReport(trial *shadow.Shadow) echo.HandlerFunc {
	return func(c echo.Context) error {
		if trial == nil {
			return echo.NewHTTPError(http.StatusNotFound, "there is no shadow bundle; start pdp serve with --shadow")
		}
		return c.JSON(http.StatusOK, trial.Report())
	}
}
