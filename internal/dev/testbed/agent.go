package testbed

import (
	"crypto/ed25519"
	"crypto/rand"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// Object is a JSON object.
type Object = map[string]any

// Agent holds a session's key and token, and signs calls.
type Agent struct {
	Subject, Context, Execution string
	Key                         ed25519.PrivateKey
	Token                       string
}

// NewAgent registers a session under the named SecurityContext. Each has a subject of its own, so
// no two share a rate limit.
func (p *PDP) NewAgent(t T, context string) *Agent {
	t.Helper()
	return p.NewAgentWith(t, context, Object{})
}

// NewAgentWith is [PDP.NewAgent] with further members in the registration, such as ttl_seconds.
func (p *PDP) NewAgentWith(t T, context string, registration Object) *Agent {
	t.Helper()
	public, private := signkey.NewPair()
	id := strings.ToLower(rand.Text()[:10])
	agent := &Agent{Subject: "agent-" + id, Context: context, Execution: "exec-" + id, Key: private}

	maps.Copy(registration, Object{
		"execution_id":          agent.Execution,
		"sub":                   agent.Subject,
		"security_context_name": context,
		"public_key_b64":        []byte(public),
	})
	agent.Token = p.Operate(t, http.MethodPost, "/v1/seal/sessions", registration).Token(t)
	return agent
}

// ToolCall is an MCP tools/call request with an id of its own, so no two are replays of each other.
func ToolCall(tool string, arguments Object) Object {
	return Object{
		"jsonrpc": "2.0", "id": rand.Text(), "method": "tools/call",
		"params": Object{"name": tool, "arguments": arguments},
	}
}

// Call returns a fresh envelope that calls the tool.
func (a *Agent) Call(t T, tool string, arguments Object) []byte {
	t.Helper()
	return a.Sign(t, ToolCall(tool, arguments), time.Now())
}

// Sign returns the envelope of any payload, dated at.
func (a *Agent) Sign(t T, payload any, at time.Time) []byte {
	t.Helper()
	signed, err := envelope.Sign(a.Key, a.Token, JSON(t, payload), at)
	Check(t, err)
	return signed
}
