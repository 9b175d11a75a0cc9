package session

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

// Issuer signs tokens.
type Issuer interface {
	Issue(ctx context.Context, claims envelope.Claims) (string, error)
}

// Options has the parts of a [Service]. All are required but MaxAge and Now.
type Options struct {
	Store    Store
	Issuer   Issuer
	Verifier *envelope.TokenVerifier
	Audit    audit.Sink
	// Contexts reports whether the bundle in force has a SecurityContext, and which tenant owns it, if any.
	Contexts func(name string) (tenant string, ok bool)
	// Memory and RemembersBySubject, which is asked about a context, are needed for a task and to clear a memory.
	Memory             *memory.Service
	RemembersBySubject func(context string) bool
	// MaxAge bounds the life of a session, however often it is refreshed.
	MaxAge time.Duration
	Now    func() time.Time
}

// Service registers, lists and revokes sessions. If the operator in the context belongs to a tenant,
// only that tenant's sessions are within reach. [HTTPStatus] maps its errors.
type Service struct{ options Options }

// Revocation answers a revocation.
type Revocation struct {
	Status string `json:"status"`
	View
	// Descendants counts the other sessions that this call ended.
	Descendants int `json:"descendants_revoked"`
}

// Page is part of a listing.
type Page struct {
	Sessions []View `json:"sessions"`
	Next     string `json:"next_cursor,omitempty"`
}

// NewService returns a service that is safe for concurrent use.
func NewService(options Options) *Service {
	if options.Now == nil {
		options.Now = time.Now
	}
	options.MaxAge = cmp.Or(options.MaxAge, DefaultMaxAge)
	return &Service{options}
}

// Get returns a session in any state.
func (v *Service) Get(ctx context.Context, execution string) (*View, error) {
	s, err := v.visible(ctx, execution)
	if err != nil {
		return nil, err
	}
	return new(s.view(v.options.Now())), nil
}

// visible returns a session if the operator may see it. Another tenant's looks like none.
func (v *Service) visible(ctx context.Context, execution string) (*Session, error) {
	s, err := v.options.Store.Fetch(ctx, execution)
	if err == nil && !operator.From(ctx).Sees(s.Tenant) {
		return nil, notFound(execution)
	}
	return s, err
}

// TenantFor returns the tenant that a request is about: the one it names, which for a tenant's operator
// can only be, and defaults to, their own.
func TenantFor(ctx context.Context, named string) (string, error) {
	who := operator.From(ctx)
	if named != "" && !who.Sees(named) {
		return "", seal.Errorf(seal.ToolNotAllowed, "other_tenant", "an operator of the tenant %s cannot act for another", seal.Quote(who.Tenant))
	}
	return cmp.Or(named, who.Tenant), nil
}

// CheckContext refuses a SecurityContext that the bundle lacks, or that does not serve the tenant.
func (v *Service) CheckContext(name, tenant string) error {
	switch owner, known := v.options.Contexts(name); {
	case !known:
		return seal.Errorf(seal.ScopeNotFound, reasonUnknownContext, "the bundle has no SecurityContext %s", seal.Quote(name))
	case owner != "" && owner != tenant:
		return seal.Errorf(seal.ScopeNotFound, reasonUnknownContext,
			"SecurityContext %s belongs to a tenant, and tenant_id does not name that one", seal.Quote(name))
	}
	return nil
}

// List returns a page of 100 sessions, or of query.Limit up to 1,000. query.State may be spelt
// in any case; it is Active when empty, and "all" selects every state.
func (v *Service) List(ctx context.Context, query Query) (*Page, error) {
	if query.Limit < 0 || query.Limit > maxPageSize {
		return nil, badField("limit must be from 1 to %d", maxPageSize)
	}
	query.Limit = cmp.Or(query.Limit, defaultPageSize)
	states := map[string]State{"": Active, "active": Active, "expired": Expired, "revoked": Revoked, "all": ""}
	state, ok := states[strings.ToLower(string(query.State))]
	if !ok {
		return nil, badField("the status to list must be active, expired, revoked or all, not %s", seal.Quote(string(query.State)))
	}
	tenant, err := TenantFor(ctx, query.Tenant)
	if err != nil {
		return nil, err
	}
	query.State, query.Tenant = state, tenant
	now := v.options.Now()
	sessions, next, err := v.options.Store.List(ctx, query)
	if err != nil {
		return nil, err
	}
	page := &Page{Sessions: make([]View, len(sessions)), Next: next}
	for i, s := range sessions {
		page.Sessions[i] = s.view(now)
	}
	return page, nil
}

// Revoke ends a session and its descendants. It may be repeated, and it succeeds
// even when the audit log cannot be written.
func (v *Service) Revoke(ctx context.Context, execution string) (*Revocation, error) {
	if _, err := v.visible(ctx, execution); err != nil {
		return nil, err
	}
	revoked, err := v.options.Store.Revoke(ctx, execution)
	if err != nil {
		return nil, err
	}
	descendants := 0
	for _, s := range revoked {
		record := v.record(ctx, audit.SessionRevoked, s)
		record.Reason = "operator"
		if s.Execution != execution {
			record.Reason, record.Detail = "ancestor_revoked", "revoked with execution "+seal.Quote(execution)
			descendants++
		}
		_ = v.audit(record) // logged there
	}
	view, err := v.Get(ctx, execution)
	if err != nil {
		return nil, err
	}
	return &Revocation{Status: "revoked", View: *view, Descendants: descendants}, nil
}
