package pdp

import (
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/seal"
)

const testContext = `
name: test
capabilities:
  - {tool_pattern: echo, max_response_size: 10}
  - {tool_pattern: fs.*, path_allowlist: [/w], rate_limit: {calls: 1, per_seconds: 3600}}
  - {tool_pattern: fs.read, path_allowlist: [/w], rate_limit: {calls: 1, per_seconds: 600}}
  - {tool_pattern: scan, path_allowlist: [/w], domain_allowlist: [a.test], command_allowlist: [ls]}
  - {tool_pattern: drop, require_approval: true}
`

// fixture is an open Point with one registered agent.
type fixture struct {
	*Point
	tb     testing.TB
	bundle string
	key    ed25519.PrivateKey
	token  string
}

func newFixture(tb testing.TB) *fixture {
	tb.Helper()
	return newFixtureWith(tb, testContext)
}

func newFixtureWith(tb testing.TB, context string) *fixture {
	tb.Helper()
	bundle := tb.TempDir()
	check(tb, os.Mkdir(filepath.Join(bundle, "contexts"), 0o700))
	check(tb, os.WriteFile(filepath.Join(bundle, "contexts", "test.yaml"), []byte(context), 0o600))
	point, err := Open(Config{Bundle: bundle, State: tb.TempDir()})
	check(tb, err)
	tb.Cleanup(func() { _ = point.Close() })
	public, private, err := ed25519.GenerateKey(nil)
	check(tb, err)
	token, err := point.Register(tb.Context(), Session{Execution: "run", Subject: "agent", Context: "test", PublicKey: public})
	check(tb, err)
	return &fixture{Point: point, tb: tb, bundle: bundle, key: private, token: token}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func (f *fixture) sign(tool, arguments string) []byte {
	f.tb.Helper()
	payload := fmt.Appendf(nil, `{"id":%q,"method":"tools/call","params":{"name":%q,"arguments":%s}}`, rand.Text(), tool, arguments)
	body, err := envelope.Sign(f.key, f.token, payload, time.Now())
	check(f.tb, err)
	return body
}

// want decides body, and checks its code and reason. Zero is an allow.
func (f *fixture) want(body []byte, code seal.Code, reason string) Decision {
	f.tb.Helper()
	d := f.Decide(f.tb.Context(), Request{Body: body})
	if d.Allow != (code == 0) || d.Code != code || d.Reason != reason || !d.Allow && d.Payload != "" {
		f.tb.Fatalf("got %d %s (%s), want %d %s", d.Code, d.Reason, d.Message, code, reason)
	}
	return d
}
