package hook

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// ruleTimeout is far above a server's, since a process that has just started on a busy laptop is slow.
	ruleTimeout = 2 * time.Second
	// timeToAnswer is kept free of the wait for the lock, so that the answer can name the lock as the cause.
	timeToAnswer = time.Second
)

// decide takes each reading of an event's call through the decision path.
func decide(ctx context.Context, settings Settings, event *agent.Event) Answer {
	go warmSignatures()
	bundle, err := bundles.LoadQuickly(settings.Bundle)
	if err != nil {
		return refuse(ctx, settings, event, "bundle_unavailable", fmt.Errorf("the bundle %s does not load: %w", settings.Bundle, err))
	}
	caller, err := callerOf(settings, event, bundle)
	if err != nil {
		return refuse(ctx, settings, event, "store_unavailable", err)
	}

	turn, end := beginTurn(ctx, settings)
	defer end()
	opener := &verifier{settings: settings, folder: event.Folder, caller: caller, programs: bundle.Policy.Source().Programs}
	point := pdp.New(partsFor(settings, event, bundle, opener, turn))
	var held []pdp.Decision
	for _, call := range event.Calls {
		opener.call = call
		decision := point.Decide(ctx, pdp.Request{Format: Format, Transport: Format})
		switch {
		case decision.Allow:
		case turn.fault != nil:
			return failure(event, turn.fault)
		case turn.lastDecision == audit.Hold:
			held = append(held, decision)
		default:
			return denial(settings, event, &decision)
		}
	}
	if len(held) > 0 {
		return hold(settings, event, held)
	}
	return Answer{}
}

// warmSignatures has package ed25519 build its tables on another core, and not while this process has the lock.
func warmSignatures() {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	ed25519.Verify(ed25519.PublicKey(key[ed25519.SeedSize:]), nil, make([]byte, ed25519.SignatureSize))
}

func callerOf(settings Settings, event *agent.Event, bundle *bundles.Bundle) (seal.Caller, error) {
	workspace, err := workspaceOf(settings, event)
	if err != nil {
		return seal.Caller{}, err
	}
	caller := seal.Caller{
		Subject:   string(settings.Agent),
		Execution: event.Session,
		Context:   settings.Context,
		Folders:   seal.Folders{Workspace: workspace, Home: settings.Places.Home, Bundle: settings.Bundle, State: settings.State},
	}
	if found, ok := bundle.Policy.Context(settings.Context); ok {
		caller.Tenant = found.TenantID
	}
	return caller, nil
}

func partsFor(settings Settings, event *agent.Event, bundle *bundles.Bundle, opener *verifier, turn *Turn) pdp.Parts {
	parts := pdp.Parts{
		Bundle:         func() *bundles.Bundle { return bundle },
		Formats:        map[string]format.Verifier{Format: opener},
		Limits:         turn,
		Audit:          turn,
		Memory:         turn.Memory(),
		Log:            slog.New(slog.DiscardHandler), // An allow prints nothing, and the turn keeps the cause of a failure.
		RuleTimeout:    ruleTimeout,
		AuditResources: settings.AuditResources,
		AuditDenials:   true,
		AsksUser:       event.CanAsk(),
		Disk:           disk.Local{},
	}
	if !parts.AsksUser {
		parts.Approvals = turn.Approvals()
	}
	if bundle.Policy.ReadsSignals() {
		parts.Scanner = &scan.Scanner{}
	}
	return parts
}

func leaveTimeToAnswer(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline, _ := ctx.Deadline()
	return context.WithDeadline(ctx, deadline.Add(-timeToAnswer))
}

// beginTurn returns a turn that gives up on the lock shortly before ctx ends.
func beginTurn(ctx context.Context, settings Settings) (turn *Turn, end func()) {
	ctx, cancel := leaveTimeToAnswer(ctx)
	turn = NewTurn(ctx, settings.State)
	return turn, func() {
		_ = turn.Close() // The system has the records by now, and the next turn signs what this one could not.
		cancel()
	}
}

// refuse blocks a call that could not be judged, and puts that on record if it can. The event may be nil.
func refuse(ctx context.Context, settings Settings, event *agent.Event, reason string, cause error) Answer {
	record := &audit.Record{
		Event:     audit.EvaluationFailed,
		RequestID: uuid.NewString(),
		Decision:  audit.Deny,
		Code:      seal.ExecutionFailed,
		Reason:    reason,
		Format:    Format,
		Transport: Format,
		Subject:   string(settings.Agent),
		Context:   settings.Context,
		Detail:    cause.Error(),
	}
	if reason == "bad_event" {
		record.Event = audit.RequestRefused
		record.Code = seal.MalformedEnvelope
	}
	if event != nil {
		record.Execution = event.Session
	}
	turn, end := beginTurn(ctx, settings)
	defer end()
	_ = turn.Write(record) // The call is blocked either way, and the first cause is the one to report.
	return failure(event, cause)
}
