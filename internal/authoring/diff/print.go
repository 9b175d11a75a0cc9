package diff

import (
	"fmt"
	"io"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/seal"
)

var causeWords = map[string]string{
	causeNoResources: "no resources were recorded; serve with --audit-resources",
	causeTruncated:   "its resources did not fit in the record",
	causeTools:       "its resources were recorded under another tools.yaml",
	causeRules:       "its verdict depends on arguments, claims or the session's memory, which the record lacks",
	causeFailed:      "the policy fails on it",
}

// Print writes the report for a person.
func (r *Report) Print(out io.Writer) {
	counts, heading := map[Effect]int{}, ""
	for _, change := range r.Changes {
		next := "the whole bundle"
		if change.Context != "" {
			next = "context " + change.Context
		}
		if next != heading {
			heading = next
			line(out, "%s", heading)
		}
		counts[change.Effect]++
		where := ""
		if change.Position.File != "" {
			where = " (" + change.Position.String() + ")"
		}
		line(out, "  %-9s %s%s", change.Effect, change.Message, where)
		if change.Example != nil {
			change.Example.print(out, change.Context)
		}
	}
	if len(r.Changes) == 0 {
		line(out, "No change to the policy.")
	} else {
		fmt.Fprintln(out)
		line(out, "Changes: %d widening, %d unproven, %d narrowing, %d neutral.",
			counts[Widens], counts[Unproven], counts[Narrows], counts[Neutral])
	}
	if counts[Unproven] > 0 {
		line(out, "An unproven change may widen: there is no proof that it does not, and no call was found that shows it.")
	}
	if r.Replay != nil {
		r.Replay.print(out)
	}
}

func (e *Example) print(out io.Writer, context string) {
	call := e.Tool + " " + string(e.Arguments)
	if e.Method {
		call = "the method " + e.Tool
	}
	if context == "" {
		call += " in context " + e.Context
	}
	if e.Tenant != "" {
		call += " by " + tenantWords(e.Tenant)
	}
	if e.Workspace != "" {
		call += " with the workspace " + e.Workspace + " and the home " + e.Home
	}
	line(out, "%12s%s", "", call)
	line(out, "%12swas %s, is now %s", "", e.Old, e.New)
}

func (r *Replay) print(out io.Writer) {
	fmt.Fprintln(out)
	line(out, "Recorded calls: %d. The same: %d, newly allowed: %d, newly denied: %d, not judged: %d.",
		r.Calls, r.Same, r.NewlyAllowed, r.NewlyDenied, r.NotJudged)
	for _, g := range r.Flips {
		line(out, "%7d  %s in %s: was %s, is now %s", g.Calls, g.Tool, g.Context, outcomeWords(g.Old), outcomeWords(g.New))
		g.printFirst(out)
	}
	for _, g := range r.Unjudged {
		line(out, "%7d  %s in %s: not judged: %s", g.Calls, g.Tool, g.Context, causeWords[g.Cause])
		g.printFirst(out)
	}
	if r.Unlisted > 0 {
		line(out, "%7d  more, in groups beyond the first %d", r.Unlisted, maxGroups)
	}
	if r.DamagedLines > 0 {
		line(out, "Lines of the log that are no record: %d.", r.DamagedLines)
	}
}

func (g *Group) printFirst(out io.Writer) {
	words := []string{g.RequestID}
	for _, text := range g.Resources {
		words = append(words, seal.Quote(text))
	}
	line(out, "%9sfirst: %s", "", strings.Join(words, " "))
}

func outcomeWords(o audit.Outcome) string {
	switch o.Decision {
	case audit.Allow:
		return "allowed"
	case audit.Hold:
		return "held"
	}
	return fmt.Sprintf("denied (%d %s)", o.Code, o.Reason)
}

// line escapes what a terminal would act on: a bundle under review and a log are both others' text.
func line(out io.Writer, format string, args ...any) {
	fmt.Fprintln(out, terminal.Escape(fmt.Sprintf(format, args...)))
}
