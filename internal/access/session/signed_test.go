package session_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func (d *desk) claimsOf(grant *session.IssuedToken) *envelope.Claims {
	return must(d.verifier.Verify(d.t.Context(), grant.Token, d.Now()))
}

func (d *desk) spawn(parent *session.IssuedToken, params fields) (*session.IssuedToken, error) {
	params["public_key_b64"] = keyOf("child")
	return d.Spawn(d.t.Context(), d.claimsOf(parent), must(jsontree.Parse(string(must(json.Marshal(params))))))
}

func TestRefreshingStopsAtTheMaximumAge(t *testing.T) {
	d := newDesk(t)
	start := d.Now()
	grant := d.register("run", fields{"ttl_seconds": 100, "max_age_seconds": 250, "tenant_id": "acme"}, http.StatusOK, "")
	for _, want := range []float64{190, 250, 250} {
		old := d.claimsOf(grant)
		d.Advance(min(90*time.Second, grant.ExpiresAt.Sub(d.Now())-time.Second))
		grant = must(d.Refresh(t.Context(), old, jsontree.Value{}))
		got := d.claimsOf(grant)
		if got.ExpiresAt.Sub(start).Seconds() != want || !grant.ExpiresAt.Equal(got.ExpiresAt) ||
			grant.SessionExpiresAt.Sub(start) != 250*time.Second {
			t.Errorf("the token ends after %v and the answer is %+v; want %g s", got.ExpiresAt.Sub(start), grant, want)
		}
		if got.ID == old.ID || got.Context != "open" || got.Tenant != "acme" || got.Execution != "run" {
			t.Errorf("the new token says %+v", got)
		}
	}
	last := d.claimsOf(grant)
	d.Advance(time.Second)
	if _, err := d.Refresh(t.Context(), last, jsontree.Value{}); err == nil || !strings.Contains(err.Error(), "expired") {
		t.Errorf("at the maximum age: %v", err)
	}
}

func TestRefreshingDoesNotStretchAnOperatorsTTL(t *testing.T) {
	d := newDesk(t)
	first := d.register("run", fields{"ttl_seconds": 100}, http.StatusOK, "")
	d.Advance(time.Minute)
	if again := must(d.Refresh(t.Context(), d.claimsOf(first), jsontree.Value{})); !again.ExpiresAt.Equal(first.ExpiresAt) {
		t.Errorf("the end moved from %v to %v", first.ExpiresAt, again.ExpiresAt)
	}
	d.register("run", fields{"ttl_seconds": 100, "max_age_seconds": 200}, http.StatusConflict, "other values")
	setting.UseFlags()
	d.register("a", fields{"max_age_seconds": 86401}, http.StatusBadRequest, "--max-session-age")
	d.register("b", fields{"ttl_seconds": 100, "max_age_seconds": 99}, http.StatusBadRequest, "cannot be less")
}

func TestASpawnedChildHasNoMoreThanItsParent(t *testing.T) {
	d := newDesk(t)
	parent := d.register("run", fields{
		"ttl_seconds": 100, "max_age_seconds": 1000, "allowed_tool_patterns": []string{"fs.*"}, "tenant_id": "acme", "wid": "pod",
	}, http.StatusOK, "")
	for _, params := range []fields{{}, {"ttl_seconds": 86400}, {"max_age_seconds": 500_000}} {
		child := must(d.spawn(parent, params))
		if child.Subject != "agent" || child.Workload != "pod" || child.Tenant != "acme" || child.Parent != "run" ||
			!slices.Equal(child.ToolPatterns, []string{"fs.*"}) ||
			!child.ExpiresAt.Equal(parent.ExpiresAt) || !child.SessionExpiresAt.Equal(parent.SessionExpiresAt) {
			t.Errorf("%v gave %+v", params, child)
		}
	}
	if brief := must(d.spawn(parent, fields{"ttl_seconds": 5})); brief.SessionExpiresAt.Sub(d.Now()) != 5*time.Second {
		t.Errorf("a child for 5 s ends at %v", brief.SessionExpiresAt)
	}
	for status, refused := range map[int][]fields{
		http.StatusForbidden: {{"allowed_tool_patterns": []string{"*"}}, {"security_context": "coder"}},
		http.StatusBadRequest: {
			{"sub": "other"}, {"wid": "other"}, {"tenant_id": "other"}, {"parent_execution_id": "other"}, {"execution_id": "mine"},
		},
	} {
		for _, params := range refused {
			if _, err := d.spawn(parent, params); session.HTTPStatus(err) != status {
				t.Errorf("%v: got %v, want status %d", params, err, status)
			}
		}
	}
}

func TestListingPagesThroughEverySession(t *testing.T) {
	d := newDesk(t)
	want := []string{"a", "b", "c", "d", "e"}
	for _, execution := range want {
		d.register(execution, nil, http.StatusOK, "")
	}
	d.register("brief", fields{"ttl_seconds": 1}, http.StatusOK, "")
	d.Advance(time.Second)
	var got []string
	for query := (session.Query{Limit: 2}); ; {
		page := must(d.List(t.Context(), query))
		for _, s := range page.Sessions {
			got = append(got, s.Execution)
		}
		if query.Cursor = page.Next; page.Next == "" {
			break
		}
	}
	if expired := must(d.List(t.Context(), session.Query{State: "expired"})).Sessions; !slices.Equal(got, want) || len(expired) != 1 {
		t.Errorf("active: %q; expired: %v", got, expired)
	}
}
