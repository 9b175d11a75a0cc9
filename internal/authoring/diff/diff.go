// Package diff says what changes between two bundles.
//
// A change is safe only where containment is proved from the patterns. Anything else is a widening,
// shown by a call that both bundles have judged, or else is unproven. No verdict is made here.
package diff

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/rego"
)

// Effect is what a change does to what callers may do.
type Effect string

// The effects.
const (
	// Widens has a call that is newly allowed, or allowed under looser limits, or lets another identity sign,
	// or loosens what a session's memory goes by.
	Widens Effect = "widens"
	// Unproven may widen: there is neither a proof that it does not, nor a call that shows it.
	Unproven Effect = "unproven"
	// Narrows may take something away, and gives nothing.
	Narrows Effect = "narrows"
	// Neutral is proved to allow the same calls.
	Neutral Effect = "neutral"
)

// Change is one difference.
type Change struct {
	Effect Effect `json:"effect"`
	// Context is empty for a change to the whole bundle.
	Context string `json:"context,omitempty"`
	Message string `json:"message"`
	// Position is in the new bundle, or for something removed in the old one.
	Position rego.Position `json:"position,omitzero"`
	Example  *Example      `json:"example,omitempty"`
}

// Report is every difference between two bundles.
type Report struct {
	Old string `json:"old"`
	New string `json:"new"`
	// Safe is set when no change widens or is unproven, and no replayed call is newly allowed.
	Safe    bool     `json:"safe"`
	Changes []Change `json:"changes"`
	Replay  *Replay  `json:"replay,omitempty"`
}

// side is one of the two bundles.
type side struct {
	*bundles.Bundle
	rego.Outline
	sandbox *sandbox.Sandbox
	// mayReadSession is set if a rule may read input.session, and usesLabels also if a context has a flow.
	mayReadSession, usesLabels bool
}

// Pair is two bundles to compare. Close it after use.
type Pair struct {
	before, after *side
	// changed holds the contexts that differ in any way that a rule could see.
	changed map[string]bool
	names   []string
}

// NewPair prepares a comparison.
func NewPair(before, after *bundles.Bundle) (*Pair, error) {
	p := &Pair{
		before: &side{Bundle: before, Outline: before.Policy.Outline()}, after: &side{Bundle: after, Outline: after.Policy.Outline()},
		changed: map[string]bool{},
		names:   slices.Compact(slices.Sorted(slices.Values(append(before.Policy.ContextNames(), after.Policy.ContextNames()...)))),
	}
	for _, name := range p.names {
		if !sameJSON(p.before.context(name), p.after.context(name)) {
			p.changed[name] = true
		}
	}
	p.before.noteLabelUse()
	p.after.noteLabelUse()
	var err error
	p.before.sandbox, err = sandbox.New(before)
	if err != nil {
		return nil, err
	}
	p.after.sandbox, err = sandbox.New(after)
	if err != nil {
		return nil, errors.Join(err, p.before.sandbox.Close())
	}
	return p, nil
}

// Close ends the sessions in which examples were decided.
func (p *Pair) Close() error { return errors.Join(p.before.sandbox.Close(), p.after.sandbox.Close()) }

// context returns nil where the bundle has none of that name.
func (s *side) context(name string) *rego.Context {
	found, _ := s.Policy.Context(name)
	return found
}

// Compare lists the changes: first those to the whole bundle, then each context's, by name.
func (p *Pair) Compare(ctx context.Context) (*Report, error) {
	report := &Report{Old: p.before.Revision, New: p.after.Revision, Changes: []Change{}}
	report.Changes = append(report.Changes, slices.Concat(
		p.ruleChanges(), p.toolChanges(ctx), p.identityChanges(), p.attestationChanges(), p.uncomparedChanges())...)
	for _, name := range p.names {
		if p.changed[name] {
			report.Changes = append(report.Changes, p.contextChanges(ctx, name)...)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	report.Safe = !slices.ContainsFunc(report.Changes, func(c Change) bool { return c.Effect == Widens || c.Effect == Unproven })
	return report, nil
}

func (p *Pair) ruleChanges() (changes []Change) {
	for _, file := range sortedKeys(p.before.Modules, p.after.Modules) {
		if how := howChanged(p.before.Modules, p.after.Modules, file); how != "" {
			changes = append(changes, Change{
				Effect: Unproven, Position: rego.Position{File: file}, Message: "Rego is " + how + "; a person has to read it",
			})
		}
	}
	for _, key := range sortedKeys(p.before.Data, p.after.Data) {
		if how := howChanged(p.before.Data, p.after.Data, key); how != "" {
			changes = append(changes, Change{Effect: Unproven, Message: fmt.Sprintf("data under %q is %s; rules may read it", key, how)})
		}
	}
	if p.after.ReadsAllContexts && len(p.changed) > 0 {
		changes = append(changes, Change{Effect: Unproven, Message: "contexts are changed, and the rules read them through data.seal"})
	}
	return changes
}

func howChanged[V any](before, after map[string]V, key string) string {
	was, existed := before[key]
	is, exists := after[key]
	switch {
	case !existed:
		return "added"
	case !exists:
		return "removed"
	case !reflect.DeepEqual(was, is):
		return "changed"
	}
	return ""
}

func sortedKeys[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

// sameJSON compares parts of a policy as rules see them, without their positions.
func sameJSON(a, b any) bool {
	textA, errA := json.Marshal(a)
	textB, errB := json.Marshal(b)
	return errA == nil && errB == nil && slices.Equal(textA, textB)
}
