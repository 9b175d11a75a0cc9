package session

import (
	"context"
	"encoding/base64"
	"time"
)

// Retention is how long a session is kept after its expiry, revoked or not. A token that any issuer
// made while the session ran lives at most 24 hours, so none is left when the id becomes free.
const Retention = 25 * time.Hour

// Store keeps sessions and the replay cache. It is safe for concurrent use. A refusal is
// a *seal.Error; any other error means that the store failed. Package sessiontest tests the contract.
type Store interface {
	// Lookup returns a session in any state, or refuses with 1005. A store that is shared may show
	// a revoked session as active here: Admit has the last word.
	Lookup(ctx context.Context, execution string) (*Session, error)

	// Cached returns a session that Lookup has read lately, without waiting for anything. Its state may be stale.
	Cached(execution string) (*Session, bool)

	// Fetch is Lookup without a cache that could be stale, for showing a session to an operator.
	Fetch(ctx context.Context, execution string) (*Session, error)

	// Admit checks that s and its ancestors are active now (1006), and then puts an envelope in the replay cache.
	// It refuses with 1003 one that is not fresh or was seen before.
	Admit(ctx context.Context, s *Session, envelope Envelope) error

	// UseOnce remembers a use, and reports whether it is the first: of all calls with one scope and digest,
	// until the first one's expiry and perhaps a while longer. It refuses with 1003 a use that has expired,
	// or whose first use a store that lost its data may have forgotten.
	UseOnce(ctx context.Context, use Use) (first bool, err error)

	// Create adds s and returns it. If its execution id is taken, it changes nothing and returns the
	// session that has the id. In the same step it refuses a parent that is not active, and a key
	// that an active session has under another context.
	Create(ctx context.Context, s *Session) (*Session, error)

	// Revoke ends a session and its descendants, and returns those that were not revoked before.
	// It refuses an unknown execution with 1005.
	Revoke(ctx context.Context, execution string) ([]*Session, error)

	// List returns up to query.Limit matching sessions, and the cursor of the next page or "".
	List(ctx context.Context, query Query) (page []*Session, next string, err error)

	Close() error
}

// Envelope is what the replay cache needs to know of an envelope.
type Envelope struct {
	Digest [32]byte
	// Timestamp is the signed one, in Unix seconds.
	Timestamp int64
	// TokenIssued lets a store that has lost its data see that the envelope is newer than the loss.
	TokenIssued time.Time
}

// Use is something that may be accepted once, such as a nonce or a token's id.
type Use struct {
	// Scope is any text. Equal digests in different scopes have nothing to do with each other.
	Scope  string
	Digest [32]byte
	// Tenant and Subject say whose share of a bounded store it takes. Without a Subject it is the Scope's.
	Tenant, Subject string
	// NotBefore is the earliest time at which it could have been accepted, by its own signed times.
	// Left zero, it is refused for all of replay.MaxLifetime after a store has lost its data.
	NotBefore time.Time
	// Expires is when the caller stops accepting it, at most replay.MaxLifetime from now.
	Expires time.Time
}

// Query selects sessions. An empty field selects all.
type Query struct {
	Subject, Context, Tenant string
	State                    State
	// Cursor is what the page before returned as next.
	Cursor string
	Limit  int
}

// from returns the first execution id that the page can contain.
func (q *Query) from() (string, error) {
	execution, err := base64.RawURLEncoding.DecodeString(q.Cursor)
	if err != nil {
		return "", badField("the cursor is not one that a listing returned")
	}
	return string(execution), nil
}

func (q *Query) matches(s *Session, now time.Time) bool {
	return (q.Subject == "" || q.Subject == s.Subject) && (q.Context == "" || q.Context == s.Context) &&
		(q.Tenant == "" || q.Tenant == s.Tenant) && (q.State == "" || q.State == s.State(now))
}
