package httpapi

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/bearertest"
)

// Who may use a route. An "admin" may use them all; "tenant" and "tenant-reader" are confined to one tenant.
var (
	everyone        = []string{"anonymous", "no-role", "tenant-reader", "reader", "tenant", "admin"}
	allOperators    = []string{"tenant-reader", "reader", "tenant", "admin"}
	notTenants      = []string{"reader", "admin"}
	notReaders      = []string{"tenant", "admin"}
	onlyAdmins      = []string{"admin"}
	wantRouteAccess = map[string][]string{
		"GET /":              everyone,
		"GET /console/:file": everyone,
		"GET /healthz":       everyone,
		"HEAD /healthz":      everyone,
		"GET /readyz":        everyone,
		"HEAD /readyz":       everyone,
		"GET /metrics":       everyone,

		"GET /v1/operator":                    allOperators,
		"GET /v1/audit":                       allOperators,
		"GET /v1/audit/receipts/:auditLogId":  allOperators,
		"GET /v1/seal/sessions":               allOperators,
		"GET /v1/seal/sessions/:execution_id": allOperators,
		"GET /v1/seal/grants":                 allOperators,
		"GET /v1/approvals":                   allOperators,
		"GET /v1/approvals/:id":               allOperators,

		"GET /v1/status":              notTenants,
		"GET /v1/bundle/history":      notTenants,
		"GET /v1/keys":                notTenants,
		"GET /v1/shadow":              notTenants,
		"GET /v1/audit/head":          notTenants,
		"GET /v1/audit/proofs/:index": notTenants,

		"POST /v1/seal/sessions":                 notReaders,
		"DELETE /v1/seal/sessions/:execution_id": notReaders,
		"DELETE /v1/seal/memories":               notReaders,
		"DELETE /v1/seal/memories/:execution_id": notReaders,
		"POST /v1/seal/grants":                   notReaders,
		"DELETE /v1/seal/grants":                 notReaders,
		"POST /v1/approvals/:id/approve":         notReaders,
		"POST /v1/approvals/:id/reject":          notReaders,

		"POST /v1/bundle/rollback":  onlyAdmins,
		"POST /v1/bundle/unpin":     onlyAdmins,
		"POST /v1/keys/stage":       onlyAdmins,
		"POST /v1/keys/activate":    onlyAdmins,
		"POST /v1/keys/retire":      onlyAdmins,
		"POST /v1/audit/rotate-key": onlyAdmins,
		"GET /v1/playground":        onlyAdmins,
		"POST /v1/playground":       onlyAdmins,
	}
)

type eventSink struct{ events []audit.Event }

func (s *eventSink) Write(record *audit.Record) error {
	s.events = append(s.events, record.Event)
	return nil
}

// guardedRouter is the admin router with its real sign-in. A request that gets past that is answered
// with 204 in place of its handler. It also returns a token for each role.
func guardedRouter(t *testing.T, sink audit.Sink) (*echo.Echo, map[string]string) {
	provider := bearertest.New(t, "https://idp.test")
	signIn := &operator.SignIn{
		Verifier: &bearer.Verifier{Issuers: []bearer.Issuer{provider.Issuer}, Audience: "pdp"},
		OIDC: operator.OIDC{
			NameClaim: "sub", RoleClaim: "roles", TenantClaim: "tenant",
			AdminRoles: []string{"admin"}, TenantRoles: []string{"tenant"}, ReaderRoles: []string{"reader"},
		},
	}
	router := NewAdmin(Admin{Operators: signIn, Audit: sink, Log: slog.New(slog.DiscardHandler)}).Handler.(*echo.Echo)
	router.Use(func(echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error { return c.NoContent(http.StatusNoContent) }
	})
	tokens := map[string]string{}
	for role, claims := range map[string]map[string]any{
		"no-role":       {"roles": "guest"},
		"tenant-reader": {"roles": "reader", "tenant": "acme"},
		"reader":        {"roles": "reader"},
		"tenant":        {"roles": "tenant", "tenant": "acme"},
		"admin":         {"roles": "admin"},
	} {
		tokens[role] = provider.Token(t, "operator-1", claims)
	}
	return router, tokens
}

func checkRoles(t *testing.T, router *echo.Echo, sink *eventSink, tokens map[string]string, route string, admitted []string) {
	t.Helper()
	method, path, _ := strings.Cut(route, " ")
	for _, role := range everyone {
		request := httptest.NewRequestWithContext(t.Context(), method, strings.ReplaceAll(path, ":", ""), nil)
		want := http.StatusUnauthorized
		if role != "anonymous" {
			request.Header.Set("Authorization", "Bearer "+tokens[role])
			want = http.StatusForbidden
		}
		if slices.Contains(admitted, role) {
			want = http.StatusNoContent
		}
		sink.events = nil
		response := httptest.NewRecorder()
		router.ServeHTTP(response, request)
		if response.Code != want {
			t.Errorf("%s as %s: got %d, want %d", route, role, response.Code, want)
		}
		if slices.Contains(sink.events, audit.OperatorRefused) != (want == http.StatusForbidden) {
			t.Errorf("%s as %s: the audit log has %v", route, role, sink.events)
		}
	}
}

func TestEveryAdminRouteAgainstEveryRole(t *testing.T) {
	sink := &eventSink{}
	router, tokens := guardedRouter(t, sink)
	served := map[string]bool{}
	for _, r := range router.Routes() {
		route := r.Method + " " + r.Path
		served[route] = true
		if wantRouteAccess[route] == nil {
			t.Errorf("%s is new: decide who may use it, and add it to wantRouteAccess", route)
			continue
		}
		checkRoles(t, router, sink, tokens, route, wantRouteAccess[route])
	}
	for route := range wantRouteAccess {
		if !served[route] {
			t.Errorf("wantRouteAccess has %s, which is not served", route)
		}
	}
	for route := range routeAccess {
		if !served[route] {
			t.Errorf("routeAccess has %s, which is not served", route)
		}
	}
}

func TestARouteOutsideTheTableIsForAdminsOnly(t *testing.T) {
	sink := &eventSink{}
	router, tokens := guardedRouter(t, sink)
	router.GET("/v1/added", echo.NotFoundHandler)
	for _, route := range []string{"GET /v1/added", "GET /v1/unknown", "POST /v1/status", "GET /healthz/more"} {
		checkRoles(t, router, sink, tokens, route, onlyAdmins)
	}
}
