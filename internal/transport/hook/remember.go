package hook

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/policy/mask"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Memory returns the sessions' memories. They have locks of their own, so an event that makes no record takes no turn.
func (t *Turn) Memory() *memory.Service {
	return memory.New(turnMemory{Folder: memory.ShareFolder(filepath.Join(t.path, memory.FolderName)), turn: t})
}

// turnMemory is the [memory.Store] of a turn, which keeps the cause of a failure.
type turnMemory struct {
	*memory.Folder

	turn *Turn
}

func (m turnMemory) Secret(ctx context.Context) ([]byte, error) {
	secret, err := m.Folder.Secret(ctx)
	return secret, m.turn.note(err)
}

func (m turnMemory) Guess(ctx context.Context, key string) (memory.Summary, error) {
	summary, err := m.Folder.Guess(ctx, key)
	return summary, m.turn.note(err)
}

func (m turnMemory) Apply(ctx context.Context, requests ...*memory.Request) ([]memory.Outcome, error) {
	outcomes, err := m.Folder.Apply(ctx, requests...)
	return outcomes, m.turn.note(err)
}

// listener is a decision point that judges nothing. It only feeds a session's memory.
type listener struct {
	*pdp.Point

	bundle *bundles.Bundle
	turn   *Turn
	opened format.Opened
}

func newListener(ctx context.Context, settings Settings, event *agent.Event) (*listener, error) {
	bundle, err := bundles.LoadQuickly(settings.Bundle)
	if err != nil {
		return nil, fmt.Errorf("the bundle %s does not load: %w", settings.Bundle, err)
	}
	caller, err := callerOf(settings, event, bundle)
	if err != nil {
		return nil, err
	}
	turn := NewTurn(ctx, settings.State)
	point := pdp.New(pdp.Parts{
		Bundle: func() *bundles.Bundle { return bundle },
		Memory: turn.Memory(),
		Audit:  turn,
		Log:    slog.New(slog.DiscardHandler),
		Disk:   disk.Local{},
	})
	opened := format.Opened{Caller: caller, Call: seal.Call{Format: Format}, InConversation: true}
	return &listener{Point: point, bundle: bundle, turn: turn, opened: opened}, nil
}

// start notes a session's workspace, and takes the user's prompt for its task. A failure must not block the prompt:
// without a task less is vouched for, and the session's first call meets the same fault and reports it.
func start(ctx context.Context, settings Settings, event *agent.Event) {
	_, _ = workspaceOf(settings, event)
	if event.Task == "" {
		return
	}
	if l, err := newListener(ctx, settings, event); err == nil {
		_ = l.AddTask(ctx, l.opened, event.Task)
	}
}

// afterTool masks a result and feeds it to its session's memory, before the model sees it.
func afterTool(ctx context.Context, settings Settings, event *agent.Event) Answer {
	ctx, cancel := leaveTimeToAnswer(ctx)
	defer cancel()
	l, err := newListener(ctx, settings, event)
	var masked mask.Counts
	var answer []byte
	// Without a policy that says otherwise, a result is masked.
	if err != nil || l.masksSecrets() {
		masked, answer = maskResults(event)
	}
	if err == nil {
		err = l.remember(ctx, event)
		if len(masked) > 0 {
			l.recordMasking(event, masked)
		}
	}
	// Some agents show the model the result as it came when their hook fails.
	if err != nil && (answer == nil || event.IsBlockable()) {
		return failure(nil, err)
	}
	return Answer{Stdout: answer}
}

func (l *listener) remember(ctx context.Context, event *agent.Event) error {
	for _, call := range event.Calls {
		l.opened.Call = seal.Call{Format: Format, Method: mcp.MethodToolsCall, Tool: call.Tool, Arguments: call.Arguments}
		decision, err := l.Resume(ctx, l.opened)
		if err == nil {
			err = l.see(ctx, decision, event)
		}
		if l.turn.fault != nil {
			err = l.turn.fault
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// see lets no result vouch whose tool's name can be read in several ways, since only one of the readings may be trusted.
func (l *listener) see(ctx context.Context, decision *pdp.Decision, event *agent.Event) error {
	if len(event.Results) == 0 || event.ResultUnread || len(event.Calls) > 1 {
		return l.SeeResult(ctx, decision, nil)
	}
	for _, result := range event.Results {
		if err := l.SeeResult(ctx, decision, []byte(result.Raw())); err != nil {
			return err
		}
	}
	return nil
}

// Forget clears the memory of a session under whichever agent has it, or with no session, that of an agent as a subject.
// The audit log names the operator.
func Forget(ctx context.Context, state, operator string, whose seal.Caller) error {
	ctx, cancel := context.WithTimeout(ctx, Deadline)
	defer cancel()
	turn := NewTurn(ctx, state)
	defer turn.Close() //nolint:errcheck // The system has the record by then.
	err := turn.Write(&audit.Record{
		Event:     audit.MemoryCleared,
		RequestID: uuid.NewString(),
		Operator:  operator,
		Execution: whose.Execution,
		Subject:   whose.Subject,
		Tenant:    whose.Tenant,
	})
	if err != nil {
		return err
	}
	if whose.Execution == "" {
		return turn.Memory().Clear(ctx, memory.OfConversation(Format, &whose, true, time.Now()))
	}
	for _, a := range agent.All {
		whose.Subject = string(a)
		if err := turn.Memory().Clear(ctx, memory.OfConversation(Format, &whose, false, time.Now())); err != nil {
			return err
		}
	}
	return nil
}
