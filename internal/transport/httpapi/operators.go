package httpapi

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// access says which limited operators may use an admin route, and who records its use.
type access struct {
	// anyone is for the console's own files, which hold no data.
	anyone bool
	// readers is for a route that changes nothing and shows no secret.
	readers bool
	// tenants is for a route whose handler confines itself to operatorOf(c).Tenant.
	tenants bool
	// selfAuditing is for a route whose own audit records name the operator.
	selfAuditing bool
}

// routeAccess opens routes to limited operators. A route that is not here is closed to them.
var routeAccess = map[string]access{
	"GET /":                                  {anyone: true},
	"GET /console/:file":                     {anyone: true},
	"GET /v1/audit/receipts/:auditLogId":     {readers: true, tenants: true}, // Whoever has the id may have the receipt.
	"GET /v1/audit/proofs/:index":            {readers: true},
	"GET /v1/operator":                       {readers: true, tenants: true},
	"GET /v1/status":                         {readers: true},
	"GET /v1/bundle/history":                 {readers: true},
	"GET /v1/keys":                           {readers: true},
	"GET /v1/audit":                          {readers: true, tenants: true},
	"GET /v1/audit/head":                     {readers: true},
	"POST /v1/audit/rotate-key":              {selfAuditing: true},
	"GET /v1/shadow":                         {readers: true},
	"GET /v1/seal/sessions":                  {readers: true, tenants: true},
	"GET /v1/seal/sessions/:execution_id":    {readers: true, tenants: true},
	"POST /v1/seal/sessions":                 {tenants: true, selfAuditing: true},
	"DELETE /v1/seal/sessions/:execution_id": {tenants: true, selfAuditing: true},
	"DELETE /v1/seal/memories":               {tenants: true, selfAuditing: true},
	"DELETE /v1/seal/memories/:execution_id": {tenants: true, selfAuditing: true},
	"GET /v1/approvals":                      {readers: true, tenants: true},
	"GET /v1/approvals/:id":                  {readers: true, tenants: true},
	"POST /v1/approvals/:id/approve":         {tenants: true},
	"POST /v1/approvals/:id/reject":          {tenants: true},
	"GET /v1/seal/grants":                    {readers: true, tenants: true},
	"POST /v1/seal/grants":                   {tenants: true, selfAuditing: true},
	"DELETE /v1/seal/grants":                 {tenants: true, selfAuditing: true},
}

// operatorOf returns who sent an admin request. Its Name is for audit records.
func operatorOf(c echo.Context) operator.Operator { return operator.From(c.Request().Context()) }

// operatorGuard signs operators in, applies routeAccess, and records what they do.
type operatorGuard struct {
	signIn *operator.SignIn
	audit  audit.Sink
	log    *slog.Logger
}

// require runs before routing, so that no route can be reached without it.
func (g operatorGuard) require(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		request := c.Request()
		rule := accessTo(c)
		if openRoutes[request.URL.Path] || rule.anyone {
			return next(c)
		}
		who, err := g.signIn.Identify(request.Context(), bearer.FromHeader(request.Header), time.Now())
		if err != nil && !errors.Is(err, operator.ErrForbidden) {
			c.Response().Header().Set(echo.HeaderWWWAuthenticate, "Bearer")
			return echo.NewHTTPError(http.StatusUnauthorized, err.Error())
		}
		c.Response().Header().Set(echo.HeaderCacheControl, "no-store")
		c.SetRequest(request.WithContext(operator.NewContext(request.Context(), who)))
		if err == nil {
			err = rule.admit(who)
		}
		if err != nil {
			newRequestID(c)
			c.Error(echo.NewHTTPError(http.StatusForbidden, err.Error()))
			g.record(c, audit.OperatorRefused, audit.Deny)
			return nil
		}
		if request.Method == http.MethodGet || request.Method == http.MethodHead || rule.selfAuditing {
			return next(c)
		}
		newRequestID(c)
		if err := next(c); err != nil {
			c.Error(err)
		}
		g.record(c, audit.OperatorActed, "")
		return nil
	}
}

func accessTo(c echo.Context) access {
	request := c.Request()
	routed := c.Echo().NewContext(request, nil)
	c.Echo().Router().Find(request.Method, echo.GetPath(request), routed)
	return routeAccess[request.Method+" "+routed.Path()]
}

func (a access) admit(who operator.Operator) error {
	switch {
	case who.ReadOnly && !a.readers:
		return errors.New("this route is closed to a read-only operator")
	case who.Tenant != "" && !a.tenants:
		return fmt.Errorf("this route is closed to an operator of the tenant %s", seal.Quote(who.Tenant))
	}
	return nil
}

// record writes an answered request to the audit log. Its request_id joins it to the route's own records.
func (g operatorGuard) record(c echo.Context, event audit.Event, decision string) {
	who := operatorOf(c)
	record := &audit.Record{
		Event: event, Decision: decision, RequestID: c.Response().Header().Get(requestIDHeader), Operator: who.Name, Tenant: who.Tenant,
		Detail: fmt.Sprintf("%s %s: %d", c.Request().Method, c.Request().URL.EscapedPath(), c.Response().Status),
	}
	if err := g.audit.Write(record); err != nil {
		g.log.Error("an operator's request is missing from the audit log", "operator", who.Name, "request", record.Detail, "error", err)
	}
}
