package attest

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

// How long a grant waits for its workload.
const (
	DefaultGrantSeconds = 300
	MaxGrantSeconds     = 3600
)

// Errors of an operator's requests, beside those of package session.
var (
	ErrNoGrant = errors.New("there is no such grant; it may have been used or have expired")
	ErrTaken   = errors.New("another tenant has a grant waiting for this workload_id and security_context")
)

// Terms is the body of POST /v1/seal/grants.
type Terms struct {
	Workload string `json:"workload_id"`
	Context  string `json:"security_context"`
	// ValidSeconds is how long the grant waits.
	ValidSeconds int64 `json:"valid_for_seconds,omitempty"`
	// PublicKey, when set, is the only key that can use the grant.
	PublicKey string `json:"public_key,omitempty"`

	// The rest is for the session. Subject defaults to Workload.
	Subject       string   `json:"sub,omitempty"`
	Tenant        string   `json:"tenant_id,omitempty"`
	ToolPatterns  []string `json:"allowed_tool_patterns,omitempty"`
	TTLSeconds    int64    `json:"ttl_seconds,omitempty"`
	MaxAgeSeconds int64    `json:"max_age_seconds,omitempty"`
}

// applyTo gives the session that is asked for what the terms allow it.
func (t *Terms) applyTo(asked *session.Registration) {
	asked.Subject, asked.Tenant = t.Subject, t.Tenant
	asked.ToolPatterns = t.ToolPatterns
	asked.TTLSeconds, asked.MaxAgeSeconds = t.TTLSeconds, t.MaxAgeSeconds
}

// Grant is a one-time grant: an operator lets one attempt under a workload id have a context.
type Grant struct {
	Terms
	// ID is the id of the request that made it.
	ID        string    `json:"grant_id"`
	GrantedBy string    `json:"granted_by,omitempty"`
	ExpiresAt time.Time `json:"expires_at"`
}

var termsFields = []string{
	"workload_id", "security_context", "valid_for_seconds", "public_key",
	"sub", "agent_id", "tenant_id", "allowed_tool_patterns", "ttl_seconds", "max_age_seconds",
}

func parseTerms(body []byte) (t Terms, err error) {
	read := session.ParseFields(body, "the grant", termsFields)
	t = Terms{
		Workload: read.Text("workload_id"), Context: read.Text("security_context"), PublicKey: read.Text("public_key"),
		Subject: read.Either("sub", "agent_id"), Tenant: read.Text("tenant_id"), ToolPatterns: read.List("allowed_tool_patterns"),
		ValidSeconds:  cmp.Or(read.Seconds("valid_for_seconds", MaxGrantSeconds), DefaultGrantSeconds),
		TTLSeconds:    read.Seconds("ttl_seconds", session.MaxTTLSeconds),
		MaxAgeSeconds: read.Seconds("max_age_seconds", session.MaxAgeSeconds),
	}
	if err := cmp.Or(read.Err(), checkTarget(t.Workload, t.Context)); err != nil {
		return t, err
	}
	t.Subject = cmp.Or(t.Subject, t.Workload)
	if err := cmp.Or(session.CheckName("sub", t.Subject), session.CheckOptionalName("tenant_id", t.Tenant)); err != nil {
		return t, err
	}
	if t.MaxAgeSeconds != 0 && t.MaxAgeSeconds < t.TTLSeconds {
		return t, badField("max_age_seconds cannot be less than ttl_seconds")
	}
	if t.PublicKey != "" {
		t.PublicKey, err = normalKey(t.PublicKey)
		if err != nil {
			return t, err
		}
	}
	t.ToolPatterns, err = session.CleanPatterns(t.ToolPatterns)
	return t, err
}

func normalKey(text string) (string, error) {
	key, err := session.ParsePublicKey("public_key", text)
	return base64.StdEncoding.EncodeToString(key), err
}

// Grant makes the one-time grant that body asks for. It replaces one that waits for the same workload and context.
func (v *Service) Grant(ctx context.Context, body []byte) (*Grant, error) {
	terms, err := parseTerms(body)
	if err == nil {
		terms.Tenant, err = session.TenantFor(ctx, terms.Tenant)
	}
	if err == nil {
		err = v.options.Sessions.CheckContext(terms.Context, terms.Tenant)
	}
	if err != nil {
		return nil, err
	}
	who := operator.From(ctx)
	wait := time.Duration(terms.ValidSeconds) * time.Second
	grant := Grant{
		Terms:     terms,
		ID:        session.RequestID(ctx),
		GrantedBy: who.Name,
		ExpiresAt: v.options.Now().Add(wait).Truncate(time.Millisecond).UTC(),
	}
	key := grantKey(terms.Workload, terms.Context)
	err = records.Update(ctx, v.options.Records, grantSpace, key, wait, func(current []byte) ([]byte, error) {
		earlier, err := v.decode(current)
		switch {
		case err != nil:
			return nil, err
		case earlier != nil && !who.Sees(earlier.Tenant):
			return nil, ErrTaken
		}
		return json.Marshal(storedGrant{Version: grantVersion, Grant: grant})
	})
	if err != nil {
		return nil, err
	}
	if err := v.record(ctx, audit.AttestationGranted, &grant); err != nil {
		_, undone := v.Withdraw(context.WithoutCancel(ctx), terms.Workload, terms.Context)
		return nil, errors.Join(fmt.Errorf("the grant could not be audited: %w", err), undone)
	}
	return &grant, nil
}

// Grants returns the grants that wait, by workload id.
func (v *Service) Grants(ctx context.Context) ([]Grant, error) {
	all, err := v.options.Records.List(ctx, grantSpace)
	if err != nil {
		return nil, err
	}
	grants := []Grant{}
	for _, entry := range all {
		stored, err := v.decode(entry.Value)
		if err != nil {
			return nil, err
		}
		if stored != nil && stored.ClaimedBy == "" && operator.From(ctx).Sees(stored.Tenant) {
			grants = append(grants, stored.Grant)
		}
	}
	return grants, nil
}

// Withdraw ends a grant that waits. It succeeds even when the audit log cannot be written.
func (v *Service) Withdraw(ctx context.Context, workloadID, context string) (*Grant, error) {
	if err := checkTarget(workloadID, context); err != nil {
		return nil, err
	}
	var stored *storedGrant
	err := records.Update(ctx, v.options.Records, grantSpace, grantKey(workloadID, context), 0, func(current []byte) (next []byte, err error) {
		stored, err = v.decode(current)
		if err == nil && (stored == nil || !operator.From(ctx).Sees(stored.Tenant)) {
			err = ErrNoGrant
		}
		return nil, err
	})
	if err != nil {
		return nil, err
	}
	// An attempt had claimed the grant and may have its session, so the operator is told that it came too late.
	// The grant is deleted all the same, so that the attempt cannot put it back if it fails.
	if stored.ClaimedBy != "" {
		return nil, ErrNoGrant
	}
	_ = v.record(ctx, audit.AttestationWithdrawn, &stored.Grant) // /readyz reports a failing log.
	return &stored.Grant, nil
}

func (v *Service) record(ctx context.Context, event audit.Event, g *Grant) error {
	return v.options.Audit.Write(&audit.Record{
		Event: event, RequestID: session.RequestID(ctx), Time: v.options.Now(), Operator: operator.From(ctx).Name,
		Subject: g.Subject, Context: g.Context, Workload: g.Workload, Tenant: g.Tenant, PublicKey: g.PublicKey,
		Detail: g.describe() + ", valid until " + g.ExpiresAt.Format(time.RFC3339),
	})
}

func (g *Grant) describe() string { return "grant " + g.ID + " of " + seal.Quote(g.GrantedBy) }
