// Package session binds an execution to a public key and a SecurityContext, until it expires or is revoked.
package session

import (
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

// State is where a session is in its life. Only Active admits calls.
type State string

// The states, spelt as the protocol does.
const (
	Active  State = "Active"
	Expired State = "Expired"
	Revoked State = "Revoked"
)

// Session is shared between goroutines, and never modified once a [Store] has it.
type Session struct {
	Execution string
	Subject   string
	Context   string
	Workload  string
	Tenant    string
	PublicKey ed25519.PublicKey
	// ToolPatterns narrows the context. Empty means no narrowing.
	ToolPatterns []string
	// Folders has the workspace and the home, if the session was given them.
	Folders seal.Folders
	// Ancestors lists the executions that this one descends from, its parent last.
	Ancestors []string
	// RootSubject is the subject of the first ancestor, if it differs from Subject.
	RootSubject string
	// The times are whole seconds. RevokedAt is zero until this session or an ancestor is revoked.
	CreatedAt, ExpiresAt, RevokedAt time.Time
	// Fingerprint stands for the registration, so that a repeat can be told from a conflict.
	Fingerprint string
}

// State returns the state at now.
func (s *Session) State(now time.Time) State {
	switch {
	case !s.RevokedAt.IsZero():
		return Revoked
	case now.Before(s.ExpiresAt):
		return Active
	}
	return Expired
}

// CheckActive returns the refusal, 1006, for a session that is not active at now.
func (s *Session) CheckActive(now time.Time) error {
	switch s.State(now) {
	case Active:
		return nil
	case Revoked:
		return seal.Errorf(seal.SessionInactive, reasonRevoked, "the session of execution %s has been revoked", seal.Quote(s.Execution))
	default:
		return seal.Errorf(seal.SessionInactive, reasonExpired, "the session of execution %s expired at %s; register a new execution",
			seal.Quote(s.Execution), s.ExpiresAt.UTC().Format(time.RFC3339))
	}
}

// ShareSubject is the subject whose share of bounded resources the session uses.
func (s *Session) ShareSubject() string { return cmp.Or(s.RootSubject, s.Subject) }

// Parent returns the parent's execution id, or "".
func (s *Session) Parent() string {
	if len(s.Ancestors) == 0 {
		return ""
	}
	return s.Ancestors[len(s.Ancestors)-1]
}

// View is a session as the admin routes show it.
type View struct {
	Execution    string    `json:"execution_id"`
	Subject      string    `json:"sub"`
	Context      string    `json:"security_context_name"`
	Workload     string    `json:"wid"`
	Tenant       string    `json:"tenant_id,omitempty"`
	Parent       string    `json:"parent_execution_id,omitempty"`
	PublicKey    string    `json:"public_key_b64"`
	ToolPatterns []string  `json:"allowed_tool_patterns"`
	Workspace    string    `json:"workspace,omitempty"`
	Home         string    `json:"home,omitempty"`
	State        State     `json:"session_status"`
	CreatedAt    time.Time `json:"created_at"`
	ExpiresAt    time.Time `json:"expires_at"`
	RevokedAt    time.Time `json:"revoked_at,omitzero"`
}

func (s *Session) view(now time.Time) View {
	patterns := s.ToolPatterns
	if len(patterns) == 0 {
		patterns = []string{"*"}
	}
	return View{
		Execution: s.Execution, Subject: s.Subject, Context: s.Context, Workload: s.Workload, Tenant: s.Tenant,
		Parent: s.Parent(), PublicKey: base64.StdEncoding.EncodeToString(s.PublicKey), ToolPatterns: patterns,
		Workspace: s.Folders.Workspace, Home: s.Folders.Home,
		State: s.State(now), CreatedAt: s.CreatedAt.UTC(), ExpiresAt: s.ExpiresAt.UTC(), RevokedAt: s.RevokedAt.UTC(),
	}
}
