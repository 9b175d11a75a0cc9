package e2e_test

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/signers"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
)

func startEveryFormat(t *testing.T, flags ...string) *signers.Site {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"contexts/one.yaml": `{name: one, deny_list: [fs.delete], capabilities: [{tool_pattern: "fs.*", path_allowlist: [/workspace]},
  {tool_pattern: echo}, {tool_pattern: scarce, rate_limit: {calls: 1, per_seconds: 3600}}]}`,
		"seal/rules/rules.rego": "package seal.rules\n\ndeny contains \"barred\" if input.call.arguments.barred == input.format\n",
	} {
		testbed.Check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		testbed.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return signers.Start(t, dir, "one", 1, flags...)
}

type formatVerdict struct {
	testbed.Denial
	Allow         bool
	Context, Tool string
	Seal          json.RawMessage
}

// askInFormat sends a message to the route of a format, and opens the answer if that is sealed.
func askInFormat(t *testing.T, pdp *testbed.PDP, name string, m signers.Message) (status int, verdict formatVerdict) {
	t.Helper()
	if m.Target = "/v1/ext_authz/" + name; name == "basil" {
		m.Target = "/v1/decide?format=" + name
	}
	reply := testbed.Send(t, pdp.HTTP, m.Request)
	if reply.Header.Get("Content-Type") == "application/cose" {
		var err error
		reply.Body, err = m.Open(reply.Body)
		testbed.Check(t, err)
	}
	testbed.Check(t, json.Unmarshal(reply.Body, &verdict))
	return reply.Status, verdict
}

func TestOneContextGivesEveryFormatTheSameVerdicts(t *testing.T) {
	t.Parallel()
	site := startEveryFormat(t, "--action-seals")
	for _, name := range builtin.Names() {
		t.Run(name, func(t *testing.T) {
			sign := func(tool string, arguments object) signers.Message {
				return site.Signers[name][0](tool, arguments, time.Now())
			}
			allowed := sign("fs.read", object{"path": "/workspace/notes.txt"})
			const replay = 1003
			for _, c := range []struct {
				what         string
				message      signers.Message
				status, code int
			}{
				{"an allowed call", allowed, http.StatusOK, 0},
				{"its replay", allowed, http.StatusUnauthorized, replay},
				{"a path outside", sign("fs.read", object{"path": "/etc/passwd"}), http.StatusForbidden, 2002},
				{"the deny list", sign("fs.delete", object{"path": "/workspace/notes.txt"}), http.StatusForbidden, 2001},
				{"no capability", sign("other", object{}), http.StatusForbidden, 2006},
				{"a rule on input.format", sign("echo", object{"barred": name}), http.StatusForbidden, 2000},
				{"within the limit", sign("scarce", object{}), http.StatusOK, 0},
				{"over the limit", sign("scarce", object{}), http.StatusTooManyRequests, 2005},
			} {
				status, got := askInFormat(t, site.PDP, name, c.message)
				if status != c.status || got.Code != c.code || got.Allow != (c.code == 0) || got.Allow && got.Context != "one" {
					t.Errorf("%s: got %d %+v, want %d and code %d", c.what, status, got.Denial, c.status, c.code)
				}
				if c.code != replay && got.Seal == nil {
					t.Errorf("%s has no action seal", c.what)
				}
				var found struct {
					Records []struct {
						Record struct {
							Format string
							Code   int
						}
					}
				}
				site.Operate(t, http.MethodGet, "/v1/audit?request_id="+got.RequestID, nil).Decode(t, &found)
				if r := found.Records; len(r) != 1 || r[0].Record.Format != name || r[0].Record.Code != c.code {
					t.Errorf("%s is on record as %+v", c.what, r)
				}
			}

			fresh := sign("echo", object{})
			for _, other := range builtin.Names() {
				if other == name {
					continue
				}
				if _, got := askInFormat(t, site.PDP, other, fresh); got.Code != 1000 && got.Code != 1001 {
					t.Errorf("the route for %s gave %+v", other, got.Denial)
				}
			}
			if _, got := askInFormat(t, site.PDP, name, fresh); !got.Allow {
				t.Errorf("after the other routes had refused it, its own gave %+v", got.Denial)
			}
		})
	}
}

func TestAFormatsOwnDenialIsSealedToo(t *testing.T) {
	t.Parallel()
	site := startEveryFormat(t, "--action-seals")
	m := site.Signers["basil"][0]("basil.sign", object{"key_id": "unlisted"}, time.Now())
	reply := testbed.Send(t, site.HTTP, testbed.Request{Target: "/v1/decide?format=basil", Body: m.Body})
	seal, err := base64.RawURLEncoding.DecodeString(reply.Header.Get("X-Seal-Action"))
	testbed.Check(t, err)
	wantText(t, string(seal), `"basil.sign"`, "basil-agent-0", "key-not-granted")
}

func TestAFormatIsOffUntilItIsTurnedOn(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	for _, name := range builtin.Names()[1:] {
		reply := testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide?format=" + name, Body: []byte("{}")})
		if reply.Denial().Reason != "unsupported_format" {
			t.Errorf("%s: got %v", name, reply)
		}
	}
}

// A tool's reply would come back in the clear, so no way to a tool may take a sealed call.
func TestASealedCallNeverReachesATool(t *testing.T) {
	t.Parallel()
	tool := testbed.StartToolServer(t)
	site := startEveryFormat(t, "--upstream", "http://"+tool.Address, "--basil-clock-skew", "5m")
	m := site.Signers["basil"][0]("echo", object{}, time.Now())
	envoy := func(mode testbed.Mode, edits ...testbed.Edit) string {
		longTimeout := testbed.Edit{Old: "timeout: 5s", New: "timeout: 60s"}
		return testbed.StartEnvoyBefore(t, tool.Address, site.PDP, mode, append(edits, longTimeout)...).Address
	}
	extension := sigilumExtension("seal_service: tools")
	extension.New = string(replaced([]byte(extension.New), "sigilum", "basil"))
	for _, way := range []struct{ address, mount string }{
		{site.HTTP, "/v1/invoke"}, {envoy(testbed.HTTPMode), ""}, {envoy(testbed.GRPCMode, extension), ""},
		{envoy(testbed.ExtProcMode, routeMetadata("seal_format: basil")), ""},
	} {
		reply := testbed.Send(t, way.address, testbed.Request{Target: way.mount + m.Target, Body: m.Body})
		if reply.Denial().Reason != "unsupported_format" || len(tool.Take()) > 0 {
			t.Errorf("got %v", reply)
		}
		wantText(t, reply.Denial().Error, "unsealed")
	}
	if _, got := askInFormat(t, site.PDP, "basil", m); !got.Allow {
		t.Errorf("its own carrier then gave %+v", got.Denial)
	}
}
