package rego

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/seal"
)

// neighbours returns q, and questions that differ from it in one respect: those that an answer
// remembered under too short a key would be given to.
func (g generator) neighbours(t *testing.T, q Question) []Question {
	t.Helper()
	all := slices.Repeat([]Question{q}, 6)
	all[1].Caller.Context = "other"
	all[2].Caller.ToolPatterns = []string{g.toolPattern()}
	all[3].Call.Tool = g.question(t).Call.Tool
	all[4].Call.Tool = g.one("ping", "tools/list", "notifications/cancelled", "resources/read")
	all[5].Call.Tool, all[5].Call.Method = all[4].Call.Tool, all[4].Call.Tool

	var arguments map[string]any
	if err := json.Unmarshal([]byte(q.Call.Arguments.Raw()), &arguments); err != nil {
		t.Fatal(err)
	}
	for _, added := range [][2]string{
		{"file", g.one("/w/a", "/w/a/b", "/etc")}, {"file", "key"}, {"file", "lock"}, {"url", "file:///w/a"}, {"file", "/w/a"},
		{"url", "https://a.test"}, {"url", "https://a.test:8443"}, {"url", "ftp://a.test"},
		{"command", "git log"}, {"command", "git push"}, {"cmd", "$x"},
	} {
		changed := maps.Clone(arguments)
		changed[added[0]] = added[1]
		text, _ := json.Marshal(changed)
		neighbour := q
		neighbour.Call.Arguments = question(t, q.Call.Tool, string(text)).Call.Arguments
		all = append(all, neighbour)
	}
	return all
}

// modelOf adds to the model the methods that need no capability or session pattern.
func modelOf(p *Policy, q Question) seal.Code {
	context, _ := p.Context(q.Caller.Context)
	facts, _ := p.Resources(q.Call)
	if method := q.Call.Method; method == "ping" || method == "tools/list" || strings.HasPrefix(method, "notifications/") {
		return modelDenyList(context.DenyList, method, &facts)
	}
	return model(context, q.Caller.ToolPatterns, q.Call.Tool, &facts)
}

func TestARememberedAnswerIsTheFreshOne(t *testing.T) {
	t.Parallel()
	g := generator{rand.New(rand.NewPCG(13, 17))}
	warm := compile(t, Source{})
	cold := compile(t, Source{})
	cold.contexts, cold.answers = warm.contexts, cache.New[*answer](0)
	for range *generatedContexts {
		contexts := []Context{g.context("test"), g.context("other")}
		warm.answers = cache.New[*answer](answerCacheBytes)
		for _, context := range contexts {
			warm.contexts[context.Name] = prepareContext(context)
		}
		for _, q := range slices.Concat(g.neighbours(t, g.question(t)), g.neighbours(t, g.question(t))) {
			fresh, code := cold.Evaluate(t.Context(), q), seal.Code(0)
			if fresh.Denial != nil {
				code = fresh.Denial.Code
			}
			first, again, want := warm.Evaluate(t.Context(), q), warm.Evaluate(t.Context(), q), modelOf(warm, q)
			if code != want || !reflect.DeepEqual(first, fresh) || !reflect.DeepEqual(again, fresh) {
				text, _ := json.Marshal(contexts)
				t.Fatalf("the model says %d, a fresh answer %v, remembered ones %v and %v\n%s %s %s by %+v\n%s",
					want, fresh, first, again, q.Call.Method, q.Call.Tool, q.Call.Arguments.Raw(), q.Caller, text)
			}
		}
	}
}

// A capability with require_approval also restricts, so removing it is the one way in which a
// removal frees a call: one that was held, and that another capability grants.
func TestRemovingACapabilityLiftsOnlyItsOwnHold(t *testing.T) {
	t.Parallel()
	var removed Capability
	withoutOne := func(g generator, c Context) []Context {
		for i := range c.Capabilities {
			c.Capabilities[i].RequireApproval = g.IntN(3) == 0
		}
		gone := g.IntN(len(c.Capabilities))
		removed = c.Capabilities[gone]
		return []Context{{Name: "fewer", DenyList: c.DenyList, Capabilities: slices.Delete(slices.Clone(c.Capabilities), gone, gone+1)}}
	}
	lifted := 0
	forGenerated(t, nil, withoutOne, func(p *Policy, q Question) {
		before := p.Evaluate(t.Context(), q)
		if before.Denial == nil {
			return
		}
		q.Caller.Context = "fewer"
		switch after := p.Evaluate(t.Context(), q); {
		case after.Denial == nil && before.Held && removed.RequireApproval:
			lifted++
		case after.Denial == nil, after.Held && !before.Held:
			t.Errorf("%s became %s without %+v", outcome(before), outcome(after), removed)
		}
	})
	if lifted == 0 {
		t.Error("no generated removal lifted a hold")
	}
}
