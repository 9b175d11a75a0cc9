package session

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// The methods of the envelopes in which a session asks for something itself.
const (
	MethodRefresh = "seal/refresh"
	MethodSpawn   = "seal/spawn"
)

var spawnFields = []string{
	"public_key_b64", "allowed_tool_patterns", "ttl_seconds", "max_age_seconds", "security_context_name", "security_context",
}

func lifeOf(token *envelope.Claims) time.Duration { return token.ExpiresAt.Sub(token.IssuedAt) }

// Refresh returns a token that lives as long as the presented one did, but not past the session's end.
// The caller has verified the envelope that brought the token and params, and records the event.
func (v *Service) Refresh(ctx context.Context, presented *envelope.Claims, params jsontree.Value) (*IssuedToken, error) {
	if params.IsSet() && !params.IsEmpty() {
		return nil, badField("%s takes no params: the new token is for the same session and context", MethodRefresh)
	}
	s, err := v.options.Store.Lookup(ctx, presented.Execution)
	if err != nil {
		return nil, err
	}
	now := v.options.Now()
	if err := s.CheckActive(now); err != nil {
		return nil, err
	}
	return v.issue(ctx, s, lifeOf(presented), now)
}

// Spawn registers a child of the session that the presented token belongs to. The caller has verified the envelope.
// The child keeps its parent's names, so that it can neither pose as another agent nor escape a rate limit.
func (v *Service) Spawn(ctx context.Context, presented *envelope.Claims, params jsontree.Value) (*IssuedToken, error) {
	read := fieldsOf(params, "'params'", spawnFields)
	r := Registration{
		Execution: NewExecutionID(), Parent: presented.Execution, Subject: presented.Subject, Workload: presented.Workload,
		Context:       read.Either("security_context_name", "security_context"),
		PublicKey:     read.Text("public_key_b64"),
		ToolPatterns:  read.List("allowed_tool_patterns"),
		TTLSeconds:    read.Seconds("ttl_seconds", MaxTTLSeconds),
		MaxAgeSeconds: read.Seconds("max_age_seconds", MaxAgeSeconds),
		Proof:         "parent",
	}
	if err := read.Err(); err != nil {
		return nil, err
	}
	if r.TTLSeconds == 0 || r.MaxAgeSeconds != 0 {
		r = v.Refreshable(r)
	}
	r.longestToken = lifeOf(presented)
	if r.TTLSeconds == 0 {
		r.TTLSeconds = min(int64(r.longestToken/time.Second), r.MaxAgeSeconds)
	}
	return v.Register(ctx, r)
}

// NewExecutionID names a session whose agent does not get to choose.
func NewExecutionID() string { return "exec-" + uuid.NewString() }
