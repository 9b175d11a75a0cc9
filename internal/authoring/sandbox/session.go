package sandbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/policy/mask"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// givenSource is where a session's given labels are said to come from.
var givenSource = memory.Source{Tool: "an earlier call"}

// Session is a series of calls that share one memory. It is for one goroutine.
type Session struct {
	box     *Sandbox
	memory  *memory.Service
	started bool
}

// NewSession returns a session that remembers nothing yet. It takes its task and labels from its first call.
func (s *Sandbox) NewSession() *Session { return &Session{box: s, memory: memory.NewTransient()} }

// See shows the session what an allowed call returned, as the gateway would.
func (s *Session) See(ctx context.Context, outcome Outcome, result []byte) error {
	remember, masks := outcome.Decision.ResultDuties()
	if !remember {
		return nil
	}
	if masks {
		result, _ = mask.Text(result)
	}
	return s.pointAt(time.Time{}, nil).SeeResult(ctx, &outcome.Decision, result)
}

// recall returns the memory as the call will find it, so that the verdict can be explained after the call has changed it.
// It returns nil for a context that remembers nothing.
func (s *Session) recall(ctx context.Context, caller *agent, call Call, parsed seal.Call) (*memory.Visit, error) {
	policy := s.box.bundle.Policy
	if err := checkLabels(policy, call.Labels); err != nil {
		return nil, err
	}
	use := policy.MemoryUse(call.Context)
	if !use.Remembers {
		return nil, nil
	}
	now := time.Now()
	owner, err := session.MemoryOf(ctx, s.box.store, caller.session, use.BySubject, now)
	if err != nil {
		return nil, err
	}
	if err := s.start(ctx, owner, call); err != nil {
		return nil, err
	}
	visit, err := s.memory.Begin(ctx, owner, "", now)
	if err != nil {
		return nil, err
	}
	// A visit guesses that each value is vouched for, and learns the truth from the store when it is confirmed.
	policy.FlowOf(rego.Question{Caller: seal.Caller{Context: call.Context, Folders: caller.session.Folders}, Call: parsed, Memory: visit})
	if err := visit.Confirm(ctx); err != nil && !errors.Is(err, memory.ErrStale) {
		return nil, err
	}
	return visit, nil
}

func (s *Session) start(ctx context.Context, owner memory.Owner, first Call) error {
	if s.started {
		return nil
	}
	s.started = true
	if err := s.memory.AddTask(ctx, owner, first.Task); err != nil {
		return err
	}
	return s.memory.See(ctx, owner, memory.Result{Source: givenSource, Labels: first.Labels})
}

// checkLabels refuses a label that no real session could have, since a misspelt one would let the call pass.
func checkLabels(policy *rego.Policy, labels []string) error {
	if len(labels) == 0 {
		return nil
	}
	possible := []string{memory.Untrusted}
	for _, tool := range policy.Source().Tools {
		possible = append(possible, tool.Returns...)
	}
	for _, label := range labels {
		if !slices.Contains(possible, label) {
			return fmt.Errorf("no tool in tools.yaml returns the label %.80q%s", label, nearmiss.Hint(label, possible))
		}
	}
	return nil
}
