package sandbox

import (
	"os"
	"testing"
	"testing/fstest"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/seal"
)

func TestDecide(t *testing.T) {
	dir := t.TempDir()
	testbed.Check(t, os.CopyFS(dir, fstest.MapFS{
		"contexts/a.yaml": {Data: []byte(`{name: a, tenant_id: acme, capabilities: [
  {tool_pattern: fs.read, path_allowlist: [/w], rate_limit: {calls: 1, per_seconds: 3600}}, {tool_pattern: admin}]}`)},
		"rules.rego": {Data: []byte(`package seal.rules
deny contains "no" if { input.call.tool == "admin"; not input.caller.claims.role == "root" }`)},
	}))
	bundle, err := bundles.Load(dir)
	testbed.Check(t, err)
	box, err := New(bundle)
	testbed.Check(t, err)
	defer box.Close()

	read := Call{Context: "a", Tool: "fs.read", Arguments: `{"path": "/w/a"}`}
	for _, c := range []struct {
		name string
		call Call
		want seal.Code
	}{
		{"the context's own tenant", read, 0},
		{"neither a replay nor over the limit", read, 0},
		{"outside the allowlist", Call{Context: "a", Tool: "fs.read", Arguments: `{"path": "/etc"}`}, seal.PathNotAllowed},
		{"another tenant", Call{Context: "a", Tool: "admin", Tenant: "other"}, seal.ScopeNotFound},
		{"an unknown context", Call{Context: "b", Tool: "admin"}, seal.ScopeNotFound},
		{"the envelope's checks", Call{Context: "a", Tool: "fs.read", Arguments: `{"path": "/w", "Path": "/"}`}, seal.MalformedEnvelope},
		{"without a claim", Call{Context: "a", Tool: "admin"}, seal.ToolNotAllowed},
		{"with the claim", Call{Context: "a", Tool: "admin", Claims: map[string]any{"role": "root"}}, 0},
	} {
		got, err := box.Decide(t.Context(), c.call)
		if err != nil || got.Decision.Code != c.want || got.Decision.Allow != (c.want == 0) {
			t.Errorf("%s: got %+v, %v; want code %d", c.name, got.Decision, err, c.want)
		}
		if (got.Question == nil) != (c.want == seal.MalformedEnvelope) {
			t.Errorf("%s: the question is %v", c.name, got.Question)
		}
	}
}
