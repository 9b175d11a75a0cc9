package operator

import (
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/dev/bearertest"
)

func TestRolesAndTenants(t *testing.T) {
	provider := bearertest.New(t, "https://login")
	signIn := SignIn{
		Token: "the-token-in-the-file", Verifier: &bearer.Verifier{Issuers: []bearer.Issuer{provider.Issuer}, Audience: "pdp"},
		OIDC: OIDC{
			NameClaim: "sub", RoleClaim: "realm.roles", TenantClaim: "tenant_id",
			AdminRoles: []string{"admin"}, TenantRoles: []string{"tenant"}, ReaderRoles: []string{"reader"},
		},
	}
	const name = "oidc:operator-1"
	for _, c := range []struct {
		roles, tenant any
		want          *Operator
	}{
		{"admin", nil, &Operator{Name: name}},
		{[]string{"reader", "admin"}, "acme", &Operator{Name: name, Tenant: "acme"}},
		{"tenant", "acme", &Operator{Name: name, Tenant: "acme"}},
		{"reader", nil, &Operator{Name: name, ReadOnly: true}},
		{"reader", "acme", &Operator{Name: name, Tenant: "acme", ReadOnly: true}},
		{"tenant", nil, nil},
		{[]string{"tenant", "reader"}, nil, nil},
		{"admin", "", nil},
		{"admin", json.RawMessage("null"), nil},
		{"admin", []string{"acme"}, nil},
		{"admin", 7, nil},
		{"Admin", nil, nil},
		{"not admin", nil, nil},
		{nil, nil, nil},
	} {
		token := provider.Token(t, "operator-1", map[string]any{"realm": map[string]any{"roles": c.roles}, "tenant_id": c.tenant})
		got, err := signIn.Identify(t.Context(), token, time.Now())
		if c.want == nil && !errors.Is(err, ErrForbidden) || c.want != nil && (err != nil || got != *c.want) {
			t.Errorf("roles %v, tenant %v: got %+v and %v, want %+v", c.roles, c.tenant, got, err, c.want)
		}
	}
	if got, err := signIn.Identify(t.Context(), signIn.Token, time.Now()); err != nil || got != (Operator{Name: "operator.token"}) {
		t.Errorf("the token file gave %+v and %v", got, err)
	}
	if _, err := new(SignIn).Identify(t.Context(), "", time.Now()); err == nil {
		t.Error("no token matched no token")
	}
}
