package hook

import (
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The first words of the three kinds of refusal.
const (
	DeniedPrefix = "pdp denied this call"
	HeldPrefix   = "pdp holds this call"
	FailedPrefix = "pdp could not judge this call, so it is blocked"
)

// maxCause keeps the problems of a badly broken bundle from filling the model's context.
const maxCause = 2000

func blocked(event *agent.Event, refusal string) Answer {
	answer := Answer{Refusal: refusal}
	if event != nil {
		answer.Stdout = event.Deny(refusal)
	}
	return answer
}

// failure is the answer where there is no verdict. The event may be nil.
func failure(event *agent.Event, cause error) Answer {
	text := strings.ReplaceAll(cause.Error(), "\n", "; ")
	if len(text) > maxCause {
		text = strings.ToValidUTF8(text[:maxCause], "") + "…"
	}
	return blocked(event, fmt.Sprintf("%s: %s.\nTell the user, who has to mend this outside the agent.", FailedPrefix, terminal.Escape(text)))
}

func denial(settings Settings, event *agent.Event, d *pdp.Decision) Answer {
	if !d.Code.IsPolicy() {
		return failure(event, fmt.Errorf("%s (%d %s)", d.Message, d.Code, d.Reason))
	}
	fix := fmt.Sprintf("Do not work around this. If the task needs it, ask the user to do it, or to change the policy in %s%s.",
		settings.Bundle, ruleOf(d))
	switch {
	case d.Reason == ReasonProtected:
		fix = "No policy can allow this. If it is wanted, ask the user to do it outside the agent."
	case d.Reason == reasonUnclearPath, d.Code == seal.RateLimitExceeded:
		fix = "" // The message says what to do.
	}
	return blocked(event, strings.TrimSpace(fmt.Sprintf("%s %s\n%s", DeniedPrefix, describe(d), terminal.Escape(fix))))
}

// hold asks the agent's user where the agent can, and otherwise says how a person approves the call.
func hold(settings Settings, event *agent.Event, held []pdp.Decision) Answer {
	first := &held[0]
	if event.CanAsk() {
		return Answer{Stdout: event.Ask(terminal.Escape("pdp: " + first.Message + ruleOf(first)))}
	}
	lines := []string{HeldPrefix + " " + describe(first), "Ask the user to run this in a terminal of their own:"}
	for _, d := range held {
		lines = append(lines, "  "+install.CommandLine("pdp", "approvals", "approve", d.ApprovalID, "--state", settings.State))
	}
	lines = append(lines, "Then send exactly the same call again. You may not run that command yourself.")
	return blocked(event, strings.Join(lines, "\n"))
}

func describe(d *pdp.Decision) string {
	return terminal.Escape(fmt.Sprintf("(%d %s): %s.", d.Code, d.Reason, strings.TrimSuffix(d.Message, ".")))
}

func ruleOf(d *pdp.Decision) string {
	if d.Rule == "" || d.Rule == d.Reason {
		return ""
	}
	return " [" + d.Rule + "]"
}
