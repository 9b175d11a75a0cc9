package e2e_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/bearertest"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const consoleBundle = "testdata/console"

type playProcess struct{ address, key, link string }

func startPlay(t *testing.T, bundle string) playProcess {
	t.Helper()
	process := testbed.Start(t, testbed.Command(testbed.Binary(t), "play", bundle))
	var link []string
	process.Await(t, func() bool {
		link = regexp.MustCompile(`(http://(\S+)/#key=(\w+))\n`).FindStringSubmatch(process.Log(t))
		return link != nil
	})
	return playProcess{address: link[2], key: link[3], link: link[1]}
}

func TestConsole(t *testing.T) {
	t.Parallel()
	provider, candidate := bearertest.New(t, "https://login.example"), t.TempDir()
	keys := filepath.Join(t.TempDir(), "keys.json")
	testbed.Check(t, os.WriteFile(keys, provider.JWKS, 0o600))
	testbed.Check(t, os.CopyFS(candidate, os.DirFS(consoleBundle)))
	fetchOnly := []byte("name: assistant\ncapabilities: [{tool_pattern: web.fetch}]\n")
	testbed.Check(t, os.WriteFile(filepath.Join(candidate, "contexts", "assistant.yaml"), fetchOnly, 0o600))
	pdp := testbed.StartPDP(t, consoleBundle, "--action-seals", "--audit-resources", "--shadow", candidate,
		"--oidc-issuer", provider.Name, "--oidc-audience", "pdp", "--oidc-jwks", keys)
	play := startPlay(t, candidate)
	token, err := os.ReadFile(filepath.Join(pdp.State, "operator.token"))
	testbed.Check(t, err)
	tokens := map[string]string{
		"admin":  strings.TrimSpace(string(token)),
		"reader": provider.Token(t, "reader-1", object{"roles": []string{"pdp:reader"}}),
		"tenant": provider.Token(t, "operator-1", object{"roles": []string{"pdp:tenant-admin"}, "tenant_id": "acme"}),
	}
	t.Run("guards", func(t *testing.T) { checkConsoleGuards(t, pdp, play, tokens) })
	t.Run("browser", func(t *testing.T) { driveConsole(t, pdp, play, tokens, candidate) })
}

func checkConsoleGuards(t *testing.T, pdp *testbed.PDP, play playProcess, tokens map[string]string) {
	for _, c := range []struct {
		address, route, token, host, header string
		want                                int
	}{
		{pdp.Admin, "GET /", "", "", "", http.StatusOK},
		{pdp.Admin, "GET /console/main.js", "", "", "", http.StatusOK},
		{pdp.Admin, "GET /console/../v1/status", "", "", "", http.StatusNotFound},
		{pdp.Admin, "GET /console/../console.go", "", "", "", http.StatusNotFound},
		{pdp.Admin, "POST /", "", "", "", http.StatusUnauthorized},
		{pdp.Admin, "GET /v1/playground", "", "", "", http.StatusUnauthorized},
		{pdp.Admin, "GET /v1/playground", tokens["reader"], "", "", http.StatusForbidden},
		{pdp.Admin, "POST /v1/playground", tokens["tenant"], "", "", http.StatusForbidden},
		{pdp.Admin, "GET /v1/audit/proofs/0", tokens["reader"], "", "", http.StatusOK},
		{pdp.Admin, "GET /v1/audit/proofs/0", tokens["tenant"], "", "", http.StatusForbidden},
		{pdp.Admin, "GET /v1/audit/proofs/99999", tokens["admin"], "", "", http.StatusNotFound},
		{pdp.Admin, "POST /v1/bundle/unpin", tokens["admin"], "", "Sec-Fetch-Site: same-site", http.StatusForbidden},
		{pdp.Admin, "POST /v1/bundle/unpin", tokens["admin"], "", "Origin: https://other.example", http.StatusForbidden},
		{pdp.HTTP, "GET /console/main.js", "", "", "", http.StatusNotFound},
		{play.address, "GET /v1/playground", play.key, "[::1]:80", "", http.StatusOK},
		{play.address, "GET /v1/playground", "", "", "", http.StatusUnauthorized},
		{play.address, "GET /v1/playground", tokens["admin"], "", "", http.StatusUnauthorized},
		{play.address, "GET /v1/playground", play.key, "localhost.other.example", "", http.StatusForbidden},
		{play.address, "GET /", "", "other.example", "", http.StatusForbidden},
		{play.address, "POST /v1/playground", play.key, "", "Sec-Fetch-Site: cross-site", http.StatusForbidden},
		{play.address, "POST /v1/bundle/unpin", play.key, "", "", http.StatusNotFound},
	} {
		request := testbed.Request{Host: c.host, Header: http.Header{}}
		request.Method, request.Target, _ = strings.Cut(c.route, " ")
		if c.token != "" {
			request.Header.Set("Authorization", "Bearer "+c.token)
		}
		if name, value, ok := strings.Cut(c.header, ": "); ok {
			request.Header.Set(name, value)
		}
		if reply := testbed.Send(t, c.address, request); reply.Status != c.want {
			t.Errorf("%s (host %q, %s): got %v, want %d", c.route, c.host, c.header, reply, c.want)
		}
	}
	// The bundle is missing, so that nothing listens even if the address were accepted.
	for address, want := range map[string]string{":0": "must be a loopback address", "127.0.0.1:0": "cannot open the bundle"} {
		command := testbed.Command(testbed.Binary(t), "play", "testdata/missing", "--listen", address)
		output, _ := command.CombinedOutput()
		if wantText(t, string(output), want); command.ProcessState.ExitCode() != 2 {
			t.Errorf("pdp play --listen %s: %v, want status 2", address, command.ProcessState)
		}
	}
}

// driveConsole runs browser/checks.mjs, and serves it a site of its own that also acts as the agent.
func driveConsole(t *testing.T, pdp *testbed.PDP, play playProcess, tokens map[string]string, playFolder string) {
	launcher, err := filepath.EvalSymlinks(testbed.Part(t, "playwright-core"))
	testbed.Check(t, err)
	agent := pdp.NewAgent(t, "assistant")
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct {
			Tool      string
			Arguments json.RawMessage
		}
		if json.NewDecoder(r.Body).Decode(&call) != nil {
			_, _ = w.Write([]byte("<!doctype html><title>Another site</title>"))
			return
		}
		var arguments object
		decoder := json.NewDecoder(bytes.NewReader(call.Arguments))
		decoder.UseNumber()
		testbed.Check(t, decoder.Decode(&arguments))
		_, _ = w.Write(testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide", Body: agent.Call(t, call.Tool, arguments)}).Body)
	}))
	defer site.Close()

	settings, err := json.Marshal(object{
		"playwright": filepath.Dir(launcher), "chromium": testbed.Part(t, "chromium"), "patience": testbed.Patience.Milliseconds(),
		"admin": "http://" + pdp.Admin, "play": play.link, "site": site.URL, "tokens": tokens,
		"bundle": pdp.Bundle, "playFolder": playFolder, "execution": agent.Execution,
	})
	testbed.Check(t, err)
	command := testbed.Command(testbed.Part(t, "node"), "browser/checks.mjs")
	command.Stdin = bytes.NewReader(settings)
	output, err := command.CombinedOutput()
	if t.Logf("%s", output); err != nil {
		t.Fatal(err)
	}
	for name, token := range tokens {
		if strings.Contains(pdp.Log(t), token) {
			t.Errorf("the %s's token is in the server's log", name)
		}
	}
}
