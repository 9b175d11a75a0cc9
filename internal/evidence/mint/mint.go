// Package mint mints action seals, and serves their receipts and keys across a fleet.
package mint

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

// The defaults of [Settings].
const (
	DefaultTTL       = 5 * time.Minute
	DefaultWorkspace = "default"
)

const (
	// MaxSize keeps a seal's header at 32 KiB, about half of what Envoy allows all headers together.
	MaxSize = 24 << 10
	// outerSize is above what a seal takes beside its provenance and its texts of no fixed length.
	outerSize = 768
	// maxTries bounds how often a provenance is signed again because the log outran it.
	maxTries = 4
)

// ErrTooLarge is a seal that would not fit in a header.
var ErrTooLarge = fmt.Errorf("the seal would be larger than %d bytes", MaxSize)

// Settings are what the operator chose.
type Settings struct {
	// On makes the replica mint seals. Keys and the receipts of earlier seals are served without it.
	On  bool
	TTL time.Duration
	// Workspace is the workspaceId of a caller without a tenant.
	Workspace string
}

// WorkspaceOf returns the workspaceId of a tenant's calls.
func (s Settings) WorkspaceOf(tenant string) string {
	return cmp.Or(tenant, s.Workspace, DefaultWorkspace)
}

// Options opens a [Service].
type Options struct {
	Settings
	Keys *keyring.Ring
	Log  *audit.Log
	// Sink writes to Log.
	Sink audit.Sink
	// Shared is the store in Redis, and nil for a replica that runs alone.
	// Memory is the file in which this replica keeps a copy of the other replicas' public keys.
	Shared records.Store
	Memory string
	Logger *slog.Logger
}

// Service is safe for concurrent use.
type Service struct {
	Options
	// proving and asking bound the receipts being made here and those awaited from another replica.
	proving, asking *semaphore.Weighted
	directory       directory
	stop            func()
	faults          rate.Sometimes
}

// Open returns a replica's Service.
func Open(options Options) (*Service, error) {
	options.TTL = cmp.Or(options.TTL, DefaultTTL)
	s := &Service{Options: options, proving: semaphore.NewWeighted(maxProving), asking: semaphore.NewWeighted(maxAsking), stop: func() {}}
	s.faults.Interval = time.Second
	if s.Shared == nil {
		return s, nil
	}
	known, err := keyring.ReadKeysOrNone(s.Memory)
	if err != nil {
		return nil, err
	}
	s.directory.known = known
	if s.On {
		s.startSharing()
	}
	return s, nil
}

// Close stops answering other replicas.
func (s *Service) Close() error {
	s.stop()
	return nil
}

// Action is what a seal says beyond its audit record.
type Action struct {
	Arguments jsontree.Value
	// Ancestors are the executions above the caller's, its parent last.
	Ancestors []string
	// Approvers are hops of the type operator.
	Approvers []evidence.Hop
	RiskScore int
	// Signals and Taints may repeat, in any order.
	Signals, Taints []string
	// SourceIDs are the request ids of the calls that gave the session its labels.
	SourceIDs []string
}

// Seal writes a verdict's record, and returns its seal once the record is on the disk.
// After an error, recorded says whether the record is in the log all the same.
func (s *Service) Seal(ctx context.Context, record *audit.Record, action *Action) (seal json.RawMessage, recorded bool, err error) {
	key, err := s.Keys.Current(ctx)
	if err == nil {
		err = s.announce(ctx, key.ID)
	}
	if err != nil {
		return nil, false, err
	}
	provenance := s.provenanceOf(record, action)
	logged := &audit.ActionSeal{RiskScore: action.RiskScore, SignalCategories: asSet(action.Signals)}
	if err := s.write(ctx, key, record, provenance, logged); err != nil {
		record.Seal = nil
		return nil, false, err
	}
	if record.Place.Omitted {
		return nil, true, nil // A seal promises a receipt, and a record that was only counted has none.
	}
	seal, err = key.Sign(ctx, evidence.Seal{
		Version: evidence.Version, Kind: evidence.SealKind, Subject: provenance.Subject, AgentID: record.Subject,
		RiskScore: logged.RiskScore, SignalCategories: logged.SignalCategories, Provenance: logged.Provenance,
		RowHash: record.Place.RowHash, LogID: s.Log.ID(),
		IssuedAt:  record.Time.UTC().Format(evidence.TimeLayout),
		ExpiresAt: record.Time.Add(s.TTL).UTC().Format(evidence.TimeLayout),
	})
	if err == nil {
		// A seal promises a receipt, which a power cut must not take back.
		err = s.Log.Sync(record.Place.Index)
	}
	if err != nil {
		return nil, true, err
	}
	return seal, true, nil
}

// write signs the provenance and writes it with the record. The id in it names an index of the log, and the record
// must land within window records of that index, so it tries again with a new id if the log has grown too far.
func (s *Service) write(
	ctx context.Context, key *keyring.Key, record *audit.Record, provenance *evidence.Provenance, logged *audit.ActionSeal,
) (err error) {
	// The outer members that the provenance does not bound. Strings always encode.
	repeated, _ := json.Marshal([]any{record.Subject, provenance.WorkspaceID, record.Tool, logged.SignalCategories})
	record.Seal = logged
	for range maxTries {
		id := actionID{log: s.Log.ID(), from: s.Log.Stats().Records, request: record.RequestID}
		provenance.AuditLogID = id.String()
		logged.Before = id.from + window
		logged.Provenance, err = key.Sign(ctx, provenance)
		if err != nil {
			return err
		}
		if len(logged.Provenance)+len(repeated)+outerSize > MaxSize {
			return ErrTooLarge
		}
		err = s.Sink.Write(record)
		if !errors.Is(err, audit.ErrLate) {
			break
		}
	}
	return err
}

var decisions = map[string]string{audit.Allow: evidence.Allow, audit.Deny: evidence.Deny, audit.Hold: evidence.Hold}

func (s *Service) provenanceOf(record *audit.Record, action *Action) *evidence.Provenance {
	var chain []evidence.Hop
	for _, execution := range append(slices.Clip(action.Ancestors), record.Execution) {
		if execution != "" {
			chain = append(chain, evidence.Hop{Type: evidence.HopExecution, ID: execution})
		}
	}
	chain = append(append(chain, evidence.Hop{Type: evidence.HopAgent, ID: record.Subject}), action.Approvers...)
	return &evidence.Provenance{
		Kind:     evidence.ProvenanceKind,
		Subject:  evidence.Subject{WorkspaceID: s.WorkspaceOf(record.Tenant), ToolName: record.Tool, Decision: decisions[record.Decision]},
		CallHash: evidence.CallHash(record.Tool, action.Arguments),
		PolicyID: record.Context, Bundle: record.Bundle, Rule: record.Rule, Code: int(record.Code), Reason: record.Reason,
		Flow: evidence.Flow{
			TaintTags: asSet(action.Taints),
			Blocked:   len(action.Taints) > 0 && record.Decision != audit.Allow,
			SourceIDs: asSet(action.SourceIDs),
		},
		Delegation: chain,
	}
}

// asSet sorts and drops repeats. It never returns nil, which JSON would show as null.
func asSet(texts []string) []string {
	set := append([]string{}, texts...)
	slices.Sort(set)
	return slices.Compact(set)
}
