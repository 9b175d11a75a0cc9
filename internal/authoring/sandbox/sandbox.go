// Package sandbox decides calls against a bundle with no server, key or token. It plays the agent and
// the token issuer, and hands a signed envelope to the Decide that a server runs.
package sandbox

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sealv1"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/rego"
)

// RuleTimeout is far above a server's, so that a busy machine does not change a verdict.
const RuleTimeout = 5 * time.Second

// ToolsCall is the method of a call that names none.
const ToolsCall = mcp.MethodToolsCall

// Call is a call to try. It needs a Context, and a Tool or a Method.
type Call struct {
	Context, Tool string
	// Method is the JSON-RPC method. Any but [ToolsCall] is its own tool, and Arguments are its params.
	Method string
	// Arguments is a JSON object. Empty means {}.
	Arguments string
	// Subject defaults to "agent", and Tenant to the context's own.
	Subject, Tenant string
	// Workspace and Home are the session's folders, if it has any.
	Workspace, Home string
	// Task is what the user asked for, and Labels are those that the session already has.
	Task   string
	Labels []string
	// Claims are added to the token.
	Claims map[string]any
	// Now is input.now. It defaults to the clock.
	Now time.Time
	// NoScan decides as a server without --scan does.
	NoScan bool
}

func (c *Call) payload() ([]byte, error) {
	arguments := cmp.Or(c.Arguments, "{}")
	if cmp.Or(c.Method, ToolsCall) == ToolsCall {
		if c.Tool == "" {
			return nil, errors.New("a call needs a tool, or a method other than " + ToolsCall)
		}
		return mcp.ToolCall(c.Tool, arguments)
	}
	if c.Tool != "" && c.Tool != c.Method {
		return nil, fmt.Errorf("the method %[1]q is judged as the tool %[1]q, so leave out the tool %[2]q", c.Method, c.Tool)
	}
	params, err := jsontree.Parse(arguments)
	if err != nil {
		return nil, fmt.Errorf("the arguments are not JSON: %w", err)
	}
	return mcp.Request(c.Method, params.Raw()), nil
}

// Outcome is a decision, with what the policy was asked.
type Outcome struct {
	Decision pdp.Decision
	// Question is nil when the call was refused before it reached the policy.
	Question *rego.Question
}

// Sandbox is safe for concurrent use. No call uses up a rate limit, and only the calls of a [Session] affect each other.
type Sandbox struct {
	bundle   *bundles.Bundle
	tokens   *envelope.TokenVerifier
	store    session.Store
	tokenKey ed25519.PrivateKey

	mu     sync.Mutex
	agents map[string]*agent
}

// New returns a sandbox for the bundle. Close it after use.
func New(bundle *bundles.Bundle) (*Sandbox, error) {
	public, private := signkey.NewPair()
	trusted := envelope.KeySet{{Algorithm: "EdDSA", Public: public}}
	tokens := envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{trusted}})
	return &Sandbox{bundle: bundle, tokens: tokens, store: session.NewMemory(), tokenKey: private, agents: map[string]*agent{}}, nil
}

func (s *Session) pointAt(ruleTime time.Time, scanner *scan.Scanner) *pdp.Point {
	return pdp.New(pdp.Parts{
		Bundle:      func() *bundles.Bundle { return s.box.bundle },
		Formats:     map[string]format.Verifier{format.SEAL: &sealv1.Verifier{Tokens: s.box.tokens, Sessions: s.box.store}},
		Limits:      unlimited{},
		Memory:      s.memory,
		Sessions:    s.box.store,
		Audit:       audit.Discard,
		Log:         slog.Default(),
		MaxBody:     node.DefaultMaxBody,
		RuleTimeout: RuleTimeout,
		RuleTime:    ruleTime,
		Scanner:     scanner,
	})
}

// Close ends the sandbox's sessions.
func (s *Sandbox) Close() error { return s.store.Close() }

// Decide decides the only call of a new session.
func (s *Sandbox) Decide(ctx context.Context, call Call) (Outcome, error) {
	return s.NewSession().Decide(ctx, call)
}

// Decide signs the call and decides it. A denial is an outcome; an error means that no envelope could be made.
func (s *Session) Decide(ctx context.Context, call Call) (Outcome, error) {
	payload, err := call.payload()
	if err != nil {
		return Outcome{}, err
	}
	caller, err := s.box.agentFor(ctx, call)
	if err != nil {
		return Outcome{}, err
	}
	now := time.Now()
	body, err := envelope.Sign(caller.key, caller.token, payload, now)
	if err != nil {
		return Outcome{}, err
	}
	var scanner *scan.Scanner
	if !call.NoScan {
		scanner = &scan.Scanner{}
	}
	request := pdp.Request{Body: body, Transport: "sandbox"}
	parsed, malformed := envelope.Parse(string(body), envelope.Options{})
	if malformed != nil {
		return Outcome{Decision: s.pointAt(call.Now, scanner).Decide(ctx, request)}, nil //nolint:nilerr // The denial names the fault.
	}
	remembered, err := s.recall(ctx, caller, call, parsed.Call)
	if err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Decision: s.pointAt(call.Now, scanner).Decide(ctx, request)}
	if verified := outcome.Decision.Caller; verified.Subject != "" {
		if scanner != nil {
			scanner.Call(ctx, &parsed.Call)
		}
		outcome.Question = &rego.Question{
			Caller:      verified,
			Call:        parsed.Call,
			Now:         cmp.Or(call.Now, now),
			RuleTimeout: RuleTimeout,
			Memory:      remembered,
		}
	}
	return outcome, nil
}

type unlimited struct{}

func (unlimited) Take(context.Context, ratelimit.Key, ratelimit.Limit) (ratelimit.Result, error) {
	return ratelimit.Result{OK: true}, nil
}
