package verifier

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

func TestWhichCallARequestMakes(t *testing.T) {
	t.Parallel()
	r, agent := must(start(t)), newAgent()
	r.approve(claimOf(agent, "files"))
	const rpc, ping = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"fs.read","arguments":{"a":1}}}`, `{"method":"ping"}`
	for _, c := range []struct{ method, path, body, tool, service, mount, want string }{
		{path: readPath, body: `{"arguments":{"a":1}}`, want: `fs.read {"a":1}`},
		{path: readPath, body: `{"arguments":null}`, want: `fs.read {}`},
		{path: readPath + "/", body: `{"method":"GET"}`, want: `fs.read {"method":"GET"}`},
		{path: "/mcp/files/tools/git%2Flog/call?x=1", want: `git/log {}`},
		{path: "/v1/invoke" + readPath, mount: "/v1/invoke", want: `fs.read {}`},
		{path: "/mcp/files", body: rpc, want: `fs.read {"a":1}`},
		{path: "/mcp/v2", service: "files", body: rpc, want: `fs.read {"a":1}`},
		{path: "/v1/invoke", mount: "/v1/invoke", service: "files", body: ping, want: "ping "},
		{method: "GET", path: "/mcp/files/tools", tool: "list", want: "list {}"},
		{method: "PUT", path: "/proxy/files/blob", tool: "put", body: `{"a":1}`, want: `put {"a":1}`},

		{path: "/v1/invoke" + readPath, want: "no_service"},
		{path: "/mcp/billing/tools/pay/call", service: "files", want: "service_mismatch"},
		{path: readPath, tool: "fs.list", want: "tool_mismatch"},
		{path: readPath, body: rpc, want: "tool_mismatch"},
		{path: readPath, body: `{"Method":"resources/read","params":{}}`, want: "tool_mismatch"},
		{path: readPath, body: `{"arguments":{},"path":"/etc"}`, want: "invalid_field"},
		{path: readPath, body: `{"arguments":[]}`, want: "invalid_field"},
		{path: readPath, body: `{"Arguments":{}}`, want: "ambiguous_key"},
		{path: readPath, body: `{"arguments":{"path":1,"PATH":2}}`, want: "ambiguous_key"},
		{path: readPath, body: `{"a":1,"a":2}`, want: "invalid_json"},
		{path: "/proxy/files/blob", tool: "put", body: "path=/etc", want: "invalid_json"},
		{path: "/mcp/files", body: "[" + rpc + "]", want: "invalid_field"},
		{path: "/mcp/files/tools/a%20b/call", want: "invalid_tool_name"},
		{method: "GET", path: readPath, want: "wrong_http_method"},
		{method: "DELETE", path: "/proxy/files/mcp", body: ping, want: "wrong_http_method"},
		{path: "/proxy/files/erase", body: ping, want: "no_tool"},
		{path: "/mcp/files/Tools/fs.delete/call", service: "files", body: ping, want: "no_tool"},
		{path: "/proxy/files/../billing/x", tool: "put", want: "ambiguous_path"},
		{path: "/proxy/files/%2e%2E%2fbilling", tool: "put", want: "ambiguous_path"},
		{path: "//mcp/files/tools/fs.delete/call", service: "files", body: ping, want: "ambiguous_path"},
	} {
		m := signed(agent, cmp.Or(c.method, http.MethodPost), c.path, c.body)
		m.Tool, m.Service, m.Mount = c.tool, c.service, c.mount
		opened, err := r.open(m)
		if got := cmp.Or(reasonOf(err), opened.Call.Tool+" "+opened.Call.Arguments.Raw()); got != c.want {
			t.Errorf("%+v: got %s (%v)", c, got, err)
		}
	}
}

func TestWhatSurroundsTheSignature(t *testing.T) {
	t.Parallel()
	r, agent := must(start(t)), newAgent()
	r.approve(claimOf(agent, "files"))
	for _, c := range []struct{ name, value, want string }{
		{"Sigilum-Subject", "acme", "AUTH_HEADERS_INVALID"},
		{"Sigilum_agent_id", "root", "AUTH_HEADERS_INVALID"},
		{"Sigilum.agent.id", "root", "AUTH_HEADERS_INVALID"},
		{"Sigilum-Agent-Id", strings.Repeat("a", sigilum.MaxHeader+1), "AUTH_HEADERS_INVALID"},
		{"X-Http-Method-Override", "DELETE", "header_mismatch"},
		{"X-Forwarded-Proto", "http", ""},
	} {
		m := signed(agent, http.MethodPost, readPath, "{}")
		m.HTTP.Header.Add(c.name, c.value)
		r.want(m, c.want)
	}
	for url, want := range map[string]string{
		"https://gateway.example:443": "", "https://gateway.example": "",
		"http://gateway.example": "SIG_VERIFICATION_FAILED", "https://gateway.example:8443": "SIG_VERIFICATION_FAILED",
	} {
		header := must(agent.Sign(http.MethodPost, url+readPath, nil, sigilum.SignOptions{}))
		r.want(message(http.MethodPost, testOrigin+readPath, header, ""), want)
	}
	const elsewhere = "https://other.example" + readPath
	header := must(agent.Sign(http.MethodPost, elsewhere, nil, sigilum.SignOptions{}))
	r.want(message(http.MethodPost, elsewhere, header, ""), "SIG_VERIFICATION_FAILED")
	r.want(&format.Message{}, "unsupported_format")
}

func TestARememberedCertificateStillExpires(t *testing.T) {
	t.Parallel()
	r, agent := must(start(t)), must(sigilum.NewIdentity("acme", time.Now().Add(2*time.Minute)))
	r.approve(claimOf(agent, "files"))
	r.want(signed(agent, http.MethodPost, readPath, ""), "")
	late := signed(agent, http.MethodPost, readPath, "")
	late.Now = late.Now.Add(2 * time.Minute)
	r.want(late, "SIG_CERT_INVALID")
}

func TestANonceIsSpentOnlyByAGoodRequest(t *testing.T) {
	t.Parallel()
	r, agent := must(start(t)), newAgent()
	m := signed(agent, http.MethodPost, readPath, "{}")
	r.want(m, "AUTH_CLAIM_REQUIRED")
	r.approve(claimOf(agent, "files"))
	r.want(message(http.MethodPut, testOrigin+readPath, m.HTTP.Header, "{}"), "SIG_VERIFICATION_FAILED")
	r.want(m, "")
	r.want(m, "SIG_REPLAY_DETECTED")
	created := m.Record.Timestamp
	for _, value := range r.uses.Range {
		if use := value.(session.Use); use.NotBefore.Unix() != created-30 || use.Expires.Unix() != created+301 {
			t.Errorf("a nonce of %d is kept from %v to %v", created, use.NotBefore, use.Expires)
		}
	}
}

func TestAClaimsLife(t *testing.T) {
	t.Parallel()
	r, agent := must(start(t)), newAgent()
	r.want(signed(agent, http.MethodPost, readPath, ""), "AUTH_CLAIM_REQUIRED")
	id := must(r.ledger.list(t.Context()))[0].ID
	again := string(must(json.Marshal(Submission{"acme", "files", agent.PublicKey()})))
	for i, step := range []struct {
		verb   string
		status int
		leaves string
	}{
		{"revoke", 409, pending}, {"submit", 200, pending}, {"reject", 200, rejected}, {"approve", 409, rejected}, {"submit", 201, pending},
		{"approve", 200, Approved}, {"approve", 200, Approved}, {"submit", 200, Approved}, {"reject", 409, Approved},
		{"revoke", 200, revoked}, {"approve", 409, revoked},
	} {
		status, text := r.ask(http.MethodPost, strings.TrimSuffix(ClaimsPath+"/"+id+"/"+step.verb, "/"+id+"/submit"), again)
		// A call never reopens a claim.
		allowed := r.verdict(signed(agent, http.MethodPost, readPath, "")) == ""
		_, listed := r.ask(http.MethodGet, ClaimsPath+"?status="+step.leaves, "")
		_, document := r.ask(http.MethodGet, "/1.0/identifiers/did%3Asigilum%3Aacme", "")
		published := strings.Contains(document, multibase(must(sigilum.DecodeKey(agent.PublicKey()))))
		if status != step.status || !strings.Contains(listed, id) || allowed != (step.leaves == Approved) || published != allowed {
			t.Fatalf("step %d, %+v: got %d %s, allowed %t, the list %s and the document %s", i, step, status, text, allowed, listed, document)
		}
	}
	if status, _ := r.ask(http.MethodPost, ClaimsPath+"/cl_0/approve", ""); status != http.StatusNotFound {
		t.Errorf("an unknown claim got %d", status)
	}
}

func TestStrangersFileFewClaims(t *testing.T) {
	t.Parallel()
	r := must(start(t))
	r.want(signed(must(sigilum.NewIdentity("unlisted", time.Time{})), http.MethodPost, readPath, ""), "unknown_identity")
	for range maxPending + 3 {
		r.want(signed(newAgent(), http.MethodPost, readPath, ""), "AUTH_CLAIM_REQUIRED")
	}
	if filed := must(r.ledger.list(t.Context())); len(filed) != maxPending {
		t.Errorf("%d claims wait", len(filed))
	}
	agent := newAgent()
	r.approve(claimOf(agent, "files"))
	r.want(signed(agent, http.MethodPost, readPath, ""), "")
}

func TestAFullNamespaceLeavesAnotherItsClaims(t *testing.T) {
	t.Parallel()
	r := must(start(t))
	r.signers = indexSigners([]format.Identity{entry("acme", "worker", "", "{}"), entry("other", "worker", "", "{}")})
	for range 2 * filedPerMinute {
		r.want(signed(newAgent(), http.MethodPost, readPath, ""), "AUTH_CLAIM_REQUIRED")
	}
	const others = 10
	for range others {
		r.want(signed(must(sigilum.NewIdentity("other", time.Time{})), http.MethodPost, readPath, ""), "AUTH_CLAIM_REQUIRED")
	}
	if filed := must(r.ledger.list(t.Context())); len(filed) != maxPending+others {
		t.Errorf("%d claims wait, want %d", len(filed), maxPending+others)
	}
}

func TestTheBundleGivesTheContext(t *testing.T) {
	t.Parallel()
	r, plain, pinned := must(start(t)), newAgent(), newAgent()
	r.signers = indexSigners([]format.Identity{
		entry("acme", "any", "", "{}"),
		entry("did:sigilum:acme", "reader", "",
			`{"service":"files","on_behalf_of":[{"subject":"customer-*","tools":["fs.read"]},{"subject":"acme"}]}`),
		entry("nightly", "pinned", pinned.PublicKey(), `{"namespace":"acme"}`),
	})
	for _, c := range []struct {
		agent                  *sigilum.Identity
		service, subject, want string
	}{
		{plain, "mail", "", "any []"}, {plain, "files", "", "reader []"}, {plain, "files", "customer-7", "reader [fs.read]"},
		{plain, "files", "root", "SIG_EXPECTED_SUBJECT_MISMATCH"}, {pinned, "files", "root", "pinned []"},
	} {
		id, url := r.approve(claimOf(c.agent, c.service)), testOrigin+"/mcp/"+c.service+"/tools/echo/call"
		header := must(c.agent.Sign(http.MethodPost, url, nil, sigilum.SignOptions{Subject: c.subject}))
		opened, err := r.open(message(http.MethodPost, url, header, ""))
		caller := opened.Caller
		got := cmp.Or(reasonOf(err), fmt.Sprint(caller.Context, " ", caller.ToolPatterns))
		if got != c.want || caller.Subject != c.agent.KeyID() ||
			caller.Claims.Get("on_behalf_of").Text() != cmp.Or(c.subject, "acme") || caller.Claims.Get("claim_id").Text() != id {
			t.Errorf("want %s, got %s for %s with %s", c.want, got, caller.Subject, caller.Claims.Raw())
		}
	}
}

func TestWrongIdentitiesAreNamed(t *testing.T) {
	t.Parallel()
	for says, wrong := range map[string]format.Identity{
		"is not 3 to 64":        entry("Acme Inc", "c", "", "{}"),
		"same namespace":        entry("did:sigilum:acme", "c", "", "{}"),
		"not of the namespace":  entry("did:sigilum:acme", "c", "", `{"namespace":"other"}`),
		"a key id ends in":      entry("did:sigilum:acme#key-1", "c", "", "{}"),
		"is not the id of":      entry(newAgent().KeyID(), "c", newAgent().PublicKey(), "{}"),
		"padded Base64":         entry("acme", "c", strings.TrimPrefix(newAgent().PublicKey(), sigilum.KeyPrefix), "{}"),
		"anyone can sign":       entry("acme", "c", sigilum.EncodeKey(make([]byte, 32)), "{}"),
		"the service ''":        entry("other", "c", "", `{"service":""}`),
		"on_behalf_of is empty": entry("other", "c", "", `{"on_behalf_of":[]}`),
		"are empty":             entry("other", "c", "", `{"on_behalf_of":[{"subject":"*","tools":[]}]}`),
		"unknown field":         entry("other", "c", "", `{"on_behalf_of":[{"subject":"*","tool":["a"]}]}`),
	} {
		var problem string
		wrong.Fail = func(message string, args ...any) { problem = fmt.Sprintf(message, args...) }
		if indexSigners([]format.Identity{entry("acme", "c", "", "{}"), wrong}); !strings.Contains(problem, says) {
			t.Errorf("got %q, want %q", problem, says)
		}
	}
}

func TestMultibaseKeepsLeadingZeros(t *testing.T) {
	t.Parallel()
	if got := multibase([]byte{0, 0, 58}); got != "z1121" {
		t.Errorf("got %s", got)
	}
}

// FuzzRequest changes one part of a signed request, and wants the change refused or without meaning.
func FuzzRequest(f *testing.F) {
	agent, checker, allowed := newAgent(), sigilum.NewAuthenticator(), origins{must(parseOrigin(testOrigin))}
	const body = `{"arguments":{"path":"/workspace/a"}}`
	genuine := signed(agent, http.MethodPost, readPath, body)
	names := sigilum.HeaderNames
	var seeds []string
	for _, name := range names {
		seeds = append(seeds, genuine.HTTP.Header.Get(name))
	}
	seeds = append(seeds, readPath, body)
	for part, seed := range seeds {
		f.Add(uint8(part), seed)
	}
	f.Fuzz(func(t *testing.T, part uint8, text string) {
		m, at := message(http.MethodPost, testOrigin+readPath, genuine.HTTP.Header.Clone(), body), int(part)%len(seeds)
		switch at - len(names) {
		case 0:
			m.HTTP.RequestURI = text
		case 1:
			m.Body = []byte(text)
		default:
			m.HTTP.Header.Set(names[at], text)
		}
		targets, err := allowed.targets(m.HTTP.Host, m.HTTP.RequestURI)
		if err == nil {
			_, err = checker.Authenticate(m.HTTP, targets, m.Body, genuine.Now)
		}
		if err == nil && strings.Trim(text, " \t") != seeds[at] || err != nil && text == seeds[at] {
			t.Errorf("part %d as %q: %v", at, text, err)
		}
		if to, err := destinationOf(m); err == nil {
			if call, err := to.call(m); err == nil && (call.Tool == "" || slices.Contains(strings.Split(to.path, "/"), "..")) {
				t.Errorf("%q calls %q", to.path, call.Tool)
			}
		}
	})
}
