package diff

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

var (
	seed  = flag.Uint64("seed", 1, "the seed of the generated contexts")
	pairs = flag.Int("pairs", 200, "how many pairs of contexts to generate")
)

type generated struct {
	policygen.Gen
	was, is       []policygen.Context
	before, after *bundles.Bundle
}

func generate(t *testing.T, count int) *generated {
	t.Helper()
	g := &generated{Gen: policygen.New(*seed)}
	for i := range count {
		was := g.Context(fmt.Sprint("c", i))
		is := g.Edit(was)
		for g.IntN(3) == 0 {
			is = g.Edit(is)
		}
		g.was, g.is = append(g.was, was), append(g.is, is)
	}
	g.before = policygen.Load(t, map[string]string{"contexts/all.json": policygen.JSON(t, g.was)})
	g.after = policygen.Load(t, map[string]string{"contexts/all.json": policygen.JSON(t, g.is)})
	return g
}

// gainedCall looks, by evaluation alone, for a call that the new context treats more kindly.
func (g *generated) gainedCall(t *testing.T, is policygen.Context) string {
	t.Helper()
	calls := []rego.Question{policygen.Question(t, is.Name, is.Tenant, "ping", nil)}
	for _, tool := range policygen.Tools {
		if !slices.ContainsFunc(is.Capabilities, func(c policygen.Object) bool { return pattern.Match(fmt.Sprint(c["tool_pattern"]), tool) }) {
			continue
		}
		all := policygen.Singles()
		for range 10 {
			all = append(all, g.Arguments())
		}
		for _, arguments := range all {
			calls = append(calls, policygen.Question(t, is.Name, cmp.Or(is.Tenant, policygen.Pick(g.Gen, []string{"", "t1"})), tool, arguments))
		}
	}
	for _, q := range calls {
		if after := g.after.Policy.Evaluate(t.Context(), q); after.Denial == nil {
			if before := g.before.Policy.Evaluate(t.Context(), q); before.Denial != nil || newlyLooser(&before, &after) {
				return fmt.Sprintf("%s %s by %q", q.Call.Tool, q.Call.Arguments.Raw(), q.Caller.Tenant)
			}
		}
	}
	return ""
}

func TestAWideningIsNeverMissed(t *testing.T) {
	t.Parallel()
	g := generate(t, *pairs)
	effects := map[string][]Effect{}
	for _, change := range compare(t, g.before, g.after, nil).Changes {
		effects[change.Context] = append(effects[change.Context], change.Effect)
		if e := change.Example; change.Effect == Widens {
			var arguments policygen.Object
			if !e.Method {
				testbed.Check(t, json.Unmarshal(e.Arguments, &arguments))
			}
			q := policygen.Question(t, e.Context, e.Tenant, e.Tool, arguments)
			before, after := g.before.Policy.Evaluate(t.Context(), q), g.after.Policy.Evaluate(t.Context(), q)
			if after.Denial != nil || before.Denial == nil && !newlyLooser(&before, &after) {
				t.Errorf("the example %+v shows no widening", e)
			}
		}
	}
	var shown, unshown, doubted, safe int
	for i, is := range g.is {
		if slices.Contains(effects[is.Name], Widens) {
			shown++
			continue
		}
		call, unproven := g.gainedCall(t, is), slices.Contains(effects[is.Name], Unproven)
		pair := fmt.Sprintf("%s\nold: %s\nnew: %s", call, policygen.JSON(t, g.was[i]), policygen.JSON(t, is))
		switch {
		case call != "" && !unproven:
			t.Errorf("called safe, but gains %s", pair)
		case call != "":
			unshown++
			t.Logf("no example was found, though it gains %s", pair)
		case unproven:
			doubted++
		default:
			safe++
		}
	}
	t.Logf("%d widen with an example, %d without; %d are doubted with no gain known, %d proved safe", shown, unshown, doubted, safe)
	// Doubting everything would never miss a widening either.
	if shown < *pairs/4 || safe < *pairs/4 || unshown > shown/20 || doubted > safe/3 {
		t.Error("too few pairs are decided")
	}
}

func TestReplayAgreesWithEvaluation(t *testing.T) {
	t.Parallel()
	g := generate(t, 60)
	var calls []rego.Question
	var gained, lost int
	for range 500 {
		c := policygen.Pick(g.Gen, g.was)
		q := policygen.Question(t, c.Name, c.Tenant, policygen.Pick(g.Gen, policygen.Tools), g.Arguments())
		calls = append(calls, q)
		before, after := g.before.Policy.Evaluate(t.Context(), q), g.after.Policy.Evaluate(t.Context(), q)
		if newlyAllowed(&before, &after) {
			gained++
		} else if newlyAllowed(&after, &before) {
			lost++
		}
	}
	r := compare(t, g.before, g.after, policygen.Record(t, g.before, true, calls...)).Replay
	if gained == 0 || lost == 0 || r.Calls != len(calls) || r.NewlyAllowed != gained || r.NewlyDenied != lost || r.NotJudged != 0 {
		t.Errorf("got %+v, want %d newly allowed and %d newly denied", r, gained, lost)
	}
	// Without resources a flip may go unjudged, but is never counted as the same.
	r = compare(t, g.before, g.after, policygen.Record(t, g.before, false, calls...)).Replay
	if r.NotJudged == 0 || r.NewlyAllowed > gained || r.NewlyDenied > lost || r.Same > len(calls)-gained-lost {
		t.Errorf("without resources: got %+v, where %d are newly allowed and %d newly denied", r, gained, lost)
	}
}
