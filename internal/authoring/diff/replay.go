package diff

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxGroups bounds each list of a replay. Calls beyond it are still counted.
const maxGroups = 1000

// Why a call cannot be judged.
const (
	causeNoResources = "no_resources"
	causeTruncated   = "resources_truncated"
	causeTools       = "tools_changed"
	causeRules       = "rules_read_arguments"
	causeFailed      = "evaluation_failed"
)

// Replay is what two bundles make of recorded calls. Rate limits are not replayed.
type Replay struct {
	// Calls is the sum of the next four.
	Calls        int `json:"calls"`
	Same         int `json:"same"`
	NewlyAllowed int `json:"newly_allowed"`
	NewlyDenied  int `json:"newly_denied"`
	NotJudged    int `json:"not_judged"`
	// DamagedLines are lines of the log that are no record.
	DamagedLines int `json:"damaged_lines"`
	// Flips and Unjudged have the largest group first. Unlisted counts the calls that found no room in them.
	Flips    []*Group `json:"flips"`
	Unjudged []*Group `json:"unjudged"`
	Unlisted int      `json:"unlisted"`

	groups map[groupKey]*Group
}

// Group is the calls of one context and tool that fared alike. RequestID and Resources are the first's.
type Group struct {
	Context   string        `json:"context"`
	Tool      string        `json:"tool"`
	Old       audit.Outcome `json:"old,omitzero"`
	New       audit.Outcome `json:"new,omitzero"`
	Cause     string        `json:"cause,omitempty"`
	Calls     int           `json:"calls"`
	RequestID string        `json:"request_id"`
	Resources []string      `json:"resources,omitempty"`
}

type groupKey struct {
	context, tool, cause string
	before, after        audit.Outcome
}

// Replay judges each recorded call by both bundles, and adds the result to the report.
// It tells progress how many bytes of the log it has read.
func (p *Pair) Replay(ctx context.Context, report *Report, log *audit.Reader, progress func(int64)) error {
	r := &Replay{Flips: []*Group{}, Unjudged: []*Group{}, groups: map[groupKey]*Group{}}
	sameRules := reflect.DeepEqual(p.before.Modules, p.after.Modules) && reflect.DeepEqual(p.before.Data, p.after.Data) &&
		(!p.after.ReadsAllContexts || len(p.changed) == 0 && sameJSON(p.before.Tools, p.after.Tools))
	records := 0
	for entry, err := range log.Entries() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		progress(entry.Offset)
		if entry.Damaged {
			r.DamagedLines++
		} else if records++; reachedPolicy(&entry.Record) {
			r.add(&entry.Record, p.rejudge(ctx, &entry.Record, sameRules))
		}
	}
	// A file with no records is probably the wrong file, and must not be reported as "nothing flips".
	if records == 0 {
		return errors.New("--calls holds no audit record: name a .jsonl file, the audit folder or the state folder")
	}
	for _, groups := range [][]*Group{r.Flips, r.Unjudged} {
		slices.SortStableFunc(groups, func(a, b *Group) int { return b.Calls - a.Calls })
	}
	report.Replay, report.Safe = r, report.Safe && r.NewlyAllowed == 0
	return nil
}

// reachedPolicy leaves out a call that its session's own patterns refused, which no bundle can allow.
func reachedPolicy(record *audit.Record) bool {
	judged := record.Event == audit.ToolCallAuthorized || record.Event == audit.PolicyViolationBlocked ||
		record.Event == audit.EvaluationFailed && record.Rule != ""
	return judged && record.Tool != "" && record.Reason != "session_patterns"
}

// rejudge leaves both outcomes zero where they must be equal, though the record cannot tell what they are.
func (p *Pair) rejudge(ctx context.Context, record *audit.Record, sameRules bool) groupKey {
	key := groupKey{context: record.Context, tool: record.Tool}
	q := rego.Question{
		Caller: seal.Caller{
			Subject: record.Subject, Workload: record.Workload, Execution: record.Execution, Tenant: record.Tenant, Context: record.Context,
		},
		Call: seal.Call{Format: record.Format, Method: record.Method, Tool: record.Tool},
		Now:  record.Time, RuleTimeout: sandbox.RuleTimeout,
	}
	_, keysBefore := p.before.Policy.Resources(q.Call)
	_, keysAfter := p.after.Policy.Resources(q.Call)
	sameRules = sameRules && keysBefore == keysAfter
	if sameRules && !p.changed[record.Context] {
		return key
	}
	before, doubtBefore := p.before.rejudge(ctx, &q, record.Resources, keysBefore)
	after, doubtAfter := p.after.rejudge(ctx, &q, record.Resources, keysAfter)
	switch {
	case doubtBefore == causeRules && doubtAfter == causeRules && sameRules && !p.after.ReadsContext && p.holdAlike(record.Context):
		// Both contexts grant the call, and the same rules then see the same input.
	case doubtBefore != "" || doubtAfter != "":
		key.cause = cmp.Or(doubtBefore, doubtAfter)
	default:
		key.before, key.after = before, after
	}
	return key
}

// rejudge returns a verdict, or the cause for which there is none.
func (s *side) rejudge(ctx context.Context, q *rego.Question, recorded *audit.Resources, keys string) (audit.Outcome, string) {
	facts, lack := recorded.Facts(), ""
	switch {
	case recorded == nil:
		lack = causeNoResources
	case facts == nil:
		lack = causeTruncated
	case recorded.Keys != keys:
		facts, lack = nil, causeTools
	}
	if facts == nil && needsResources(s.context(q.Caller.Context), q) {
		return audit.Outcome{}, lack
	}
	verdict, guess := s.Policy.EvaluateRecorded(ctx, *q, facts)
	switch {
	case guess:
		return audit.Outcome{}, causeRules
	case verdict.Cause != nil:
		return audit.Outcome{}, causeFailed
	}
	return audit.NewOutcome(verdict.Denial, verdict.Held, verdict.Rule, ""), ""
}

// needsResources reports whether the context could allow the call with some resources and deny it with others.
func needsResources(context *rego.Context, q *rego.Question) bool {
	tool := q.Call.Tool
	if context == nil || context.TenantID != "" && context.TenantID != q.Caller.Tenant || deniedWhole(context, tool) ||
		q.Call.Method == tool && pattern.IsProtocolMethod(tool) {
		return false
	}
	matched, open := false, false
	for i := range context.Capabilities {
		if c := &context.Capabilities[i]; pattern.Match(c.ToolPattern, tool) {
			matched, open = true, open || constrained(c) == [3]bool{}
		}
	}
	return matched && (!open || slices.ContainsFunc(context.DenyList, func(entry rego.DenyEntry) bool {
		return slices.ContainsFunc(readings(entry.Pattern), func(d pattern.Denial) bool {
			return pattern.Match(d.Tool, strings.ToLower(tool))
		})
	}))
}

func (r *Replay) add(record *audit.Record, key groupKey) {
	r.Calls++
	list := &r.Flips
	switch {
	case key.cause != "":
		r.NotJudged++
		list = &r.Unjudged
	case key.before.Decision == key.after.Decision:
		r.Same++
		return
	case key.after.Opens(key.before):
		r.NewlyAllowed++
	default:
		r.NewlyDenied++
	}
	group := r.groups[key]
	if group == nil {
		if len(*list) == maxGroups {
			r.Unlisted++
			return
		}
		group = &Group{
			Context: key.context, Tool: key.tool, Old: key.before, New: key.after, Cause: key.cause,
			RequestID: record.RequestID, Resources: resourceTexts(record.Resources.Facts()),
		}
		r.groups[key], *list = group, append(*list, group)
	}
	group.Calls++
}

// resourceTexts gives only the first two words of a command, since later ones are likelier to be secret.
func resourceTexts(facts *resource.Facts) []string {
	if facts == nil {
		return nil
	}
	texts := slices.Concat(facts.WrittenPaths, facts.Hosts)
	for _, words := range facts.Commands {
		texts = append(texts, strings.Join(words[:min(len(words), 2)], " "))
	}
	return texts[:min(len(texts), maxListed)]
}
