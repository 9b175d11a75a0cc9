package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// memoryIssuer is the issuer under which the subjects of our own sessions are remembered.
const memoryIssuer = "seal"

// Cleared answers the clearing of a memory.
type Cleared struct {
	Status    string `json:"status"`
	Execution string `json:"execution_id,omitempty"`
	Issuer    string `json:"issuer,omitempty"`
	Tenant    string `json:"tenant_id,omitempty"`
	Subject   string `json:"sub,omitempty"`
}

// MemoryOf returns the memory that a session uses: that of its oldest ancestor, or with bySubject, of that one's subject.
func MemoryOf(ctx context.Context, store Store, s *Session, bySubject bool, now time.Time) (memory.Owner, error) {
	root := s
	if len(s.Ancestors) > 0 {
		var err error
		root, err = store.Lookup(ctx, s.Ancestors[0])
		if err != nil {
			return memory.Owner{}, err
		}
	}
	owner := memory.OfFamily(root.Execution, root.CreatedAt, root.ExpiresAt)
	if bySubject {
		owner = memory.OfSubject(memoryIssuer, root.Tenant, root.Subject, now)
	}
	if owner.Until.Before(root.ExpiresAt) {
		owner.Until = root.ExpiresAt
	}
	owner.Lineage = slices.Concat(s.Ancestors, []string{s.Execution})
	return owner, nil
}

func (v *Service) memoryOf(ctx context.Context, s *Session) (memory.Owner, error) {
	return MemoryOf(ctx, v.options.Store, s, v.options.RemembersBySubject(s.Context), v.options.Now())
}

func (v *Service) storeTask(ctx context.Context, s *Session, task string) error {
	if task == "" {
		return nil
	}
	owner, err := v.memoryOf(ctx, s)
	if err != nil {
		return err
	}
	if err := v.options.Memory.AddTask(ctx, owner, task); err != nil {
		return fmt.Errorf("the task could not be stored; send the registration again: %w", err)
	}
	return nil
}

// ClearMemory makes a session forget all but its task. So do all sessions that share its memory.
func (v *Service) ClearMemory(ctx context.Context, execution string) (*Cleared, error) {
	s, err := v.visible(ctx, execution)
	if err != nil {
		return nil, err
	}
	owner, err := v.memoryOf(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := v.clear(ctx, owner, v.record(ctx, audit.MemoryCleared, s)); err != nil {
		return nil, err
	}
	return &Cleared{Status: "cleared", Execution: s.Execution, Tenant: s.Tenant, Subject: s.Subject}, nil
}

// ClearSubjectMemory clears the memory that all calls of a subject share. The issuer is that of the caller's token,
// or else the name of its envelope format. An empty one stands for our own sessions.
func (v *Service) ClearSubjectMemory(ctx context.Context, issuer, tenant, subject string) (*Cleared, error) {
	tenant, err := TenantFor(ctx, tenant)
	if err != nil {
		return nil, err
	}
	if subject == "" {
		return nil, badField("name the memory to clear: an execution id in the path, or sub in the query")
	}
	issuer = cmp.Or(issuer, memoryIssuer)
	record := v.record(ctx, audit.MemoryCleared, &Session{Subject: subject, Tenant: tenant})
	record.Detail = "the subject's memory under the issuer " + seal.Quote(issuer)
	if err := v.clear(ctx, memory.OfSubject(issuer, tenant, subject, v.options.Now()), record); err != nil {
		return nil, err
	}
	return &Cleared{Status: "cleared", Issuer: issuer, Tenant: tenant, Subject: subject}, nil
}

// clear writes the record first, since forgetting allows more.
func (v *Service) clear(ctx context.Context, owner memory.Owner, record *audit.Record) error {
	if err := v.audit(record); err != nil {
		return fmt.Errorf("the memory stays, since clearing it could not be audited: %w", err)
	}
	return v.options.Memory.Clear(ctx, owner)
}
