package httpapi

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/console"
)

// turnTimeout bounds a request's wait for the hooks' state folder.
const turnTimeout = 10 * time.Second

// Turn is one request's use of the state folder of hooks. It locks the folder when a part is first used.
type Turn interface {
	Log() (*audit.Log, error)
	Approvals() *approval.Service
	Close() error
}

// NewHookConsole returns the console on the log and the holds of hooks, for a loopback listener.
// Whoever has the key acts as the operator of that name.
func NewHookConsole(newTurn func(context.Context) Turn, name, key string, log *slog.Logger) *http.Server {
	who := operator.Operator{Name: name}
	inTurn := func(handle func(echo.Context, Turn) error) echo.HandlerFunc {
		return func(c echo.Context) error {
			ctx, cancel := context.WithTimeout(operator.NewContext(c.Request().Context(), who), turnTimeout)
			defer cancel()
			c.SetRequest(c.Request().WithContext(ctx))
			newRequestID(c)
			turn := newTurn(ctx)
			release := func() {
				if err := turn.Close(); err != nil {
					log.Error("the state folder did not close cleanly", "error", err)
				}
			}
			defer release()
			c.Response().Before(release) // A browser that reads slowly must not keep the hooks waiting.
			return handle(c, turn)
		}
	}
	onLog := func(handle func(auditRoutes, echo.Context) error) echo.HandlerFunc {
		return inTurn(func(c echo.Context, turn Turn) error {
			auditLog, err := turn.Log()
			if err != nil {
				return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
			}
			return handle(auditRoutes{auditLog: auditLog}, c)
		})
	}
	onHolds := func(handle func(approvalRoutes, echo.Context) error) echo.HandlerFunc {
		return inTurn(func(c echo.Context, turn Turn) error { return handle(approvalRoutes{turn.Approvals()}, c) })
	}

	router := newRouter(log)
	router.Pre(refuseOtherSites, requireKey(key, "pdp hook console"))
	registerPage(router, console.AdminPage)
	router.GET("/v1/operator", func(c echo.Context) error {
		return c.JSON(http.StatusOK, map[string]any{"name": name, "read_only": false, "hooks": true})
	})
	router.GET("/v1/audit", onLog(auditRoutes.page))
	router.GET("/v1/audit/head", onLog(auditRoutes.head))
	router.GET("/v1/audit/proofs/:index", onLog(auditRoutes.inclusionProof))
	router.GET(approvalsPath, onHolds(approvalRoutes.list))
	router.GET(approvalsPath+"/:id", onHolds(approvalRoutes.get))
	router.POST(approvalsPath+"/:id/approve", onHolds(approvalRoutes.approve))
	router.POST(approvalsPath+"/:id/reject", onHolds(approvalRoutes.reject))
	return newServer(router, log)
}
