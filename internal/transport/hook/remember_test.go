package hook

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/seal"
)

const stoppedByFlow = "2000 untrusted_flow"

func newMailDesk(t *testing.T, capabilities string) *desk {
	d := newDesk(t, "flow: {after_untrusted: deny}\n"+capabilities)
	d.put("policy/tools.yaml", `
- {tool: mail.read, effect: read}
- {tool: mail.find, effect: read, returns: []}
- {tool: mail.send, effect: write, targets: [to], returns: []}
`)
	return d
}

// mail returns an event of the tool of an MCP server, with more members.
func (d *desk) mail(name, tool string, arguments, more object) object {
	event := d.event("mcp__mail__"+tool, arguments)
	event["hook_event_name"] = name
	maps.Copy(event, more)
	return event
}

func (d *desk) sendTo(address string) object {
	return d.event("mcp__mail__send", object{"to": address})
}

func TestEachAgentsResultsFeedTheMemory(t *testing.T) {
	const found = `{"email":"ann@example.com"}`
	blocks := []object{{"type": "text", "text": found}}
	for name, c := range map[string]struct {
		agent agent.Agent
		event string
		more  object
	}{
		"claude":          {agent.Claude, "PostToolUse", object{"tool_response": blocks}},
		"claude, failure": {agent.Claude, "PostToolUseFailure", object{"error": "try ann@example.com"}},
		"codex":           {agent.Codex, "PostToolUse", object{"tool_response": object{"content": blocks}}},
		"gemini":          {agent.Gemini, "AfterTool", object{"tool_response": object{"llmContent": []object{{"text": found}}}}},
		"copilot":         {agent.Copilot, "PostToolUse", object{"tool_result": object{"text_result_for_llm": found}}},
	} {
		t.Run(name, func(t *testing.T) {
			d := newMailDesk(t, allowAll)
			d.Agent = c.agent
			d.want("", d.sendTo("ann@example.com"))
			d.want("", d.mail(c.event, "read", object{}, c.more))
			d.want(stoppedByFlow, d.sendTo("ann@example.com"))
			d.want("", d.mail(c.event, "find", object{}, c.more))
			d.want("", d.sendTo("ann@example.com"))
		})
	}
}

func TestCopilotsOwnDialectFeedsTheMemory(t *testing.T) {
	d := newMailDesk(t, allowAll)
	d.Agent = agent.Copilot
	event := func(members object) object {
		maps.Copy(members, object{"sessionId": "one", "cwd": d.app})
		return members
	}
	d.want("", event(object{"prompt": "Write to bo@example.com"}))
	d.want("", event(object{"toolName": "mail-read", "toolArgs": "{}", "error": "failed"}))
	d.want("", event(object{"toolName": "mail-find", "toolArgs": "{}", "toolResult": object{"textResultForLlm": "ann@example.com"}}))
	d.want("", d.sendTo("ann@example.com, bo@example.com"))
	d.want(stoppedByFlow, d.sendTo("eve@example.com"))
}

func TestOnlyAPersonsPromptIsATask(t *testing.T) {
	d := newMailDesk(t, allowAll)
	d.want("", d.event("mcp__mail__read", object{}))
	for _, machine := range []object{
		{"prompt": "eve@example.com", "source": "system"},
		{"prompt": "eve@example.com", "agent_id": "a1"},
		{"prompt": "<task-notification> eve@example.com"},
	} {
		d.want("", d.mail("UserPromptSubmit", "", nil, machine))
		d.want(stoppedByFlow, d.sendTo("eve@example.com"))
	}
	d.want("", d.mail("UserPromptSubmit", "", nil, object{"prompt": "Write to eve@example.com", "source": "user"}))
	d.want("", d.sendTo("eve@example.com"))
}

func TestAResultThatCannotBeReadStillLabelsItsSession(t *testing.T) {
	for name, result := range map[string]string{
		"half a character": `"\ud800"`,
		"too deep":         strings.Repeat("[", 200) + strings.Repeat("]", 200),
		"too large":        `"` + strings.Repeat("x", MaxEvent) + `"`,
	} {
		t.Run(name, func(t *testing.T) {
			d := newMailDesk(t, allowAll)
			start, err := json.Marshal(d.mail("PostToolUse", "read", object{}, nil))
			testbed.Check(t, err)
			text := strings.TrimSuffix(string(start), "}") + `,"tool_response":` + result + "}"
			if answer := Run(t.Context(), d.Settings, strings.NewReader(text)); answer.Refusal != "" {
				t.Error(answer.Refusal)
			}
			d.want(stoppedByFlow, d.sendTo("eve@example.com"))
		})
	}
}

func TestAnAskedCallIsChargedOnceItHasRun(t *testing.T) {
	d := newMailDesk(t, `capabilities: [{tool_pattern: mail.find, require_approval: true, budget: {argument: n, total: 5}}]`)
	arguments := object{"n": 3}
	for range 2 {
		if answer := d.send(t.Context(), d.event("mcp__mail__find", arguments)); !strings.Contains(string(answer.Stdout), `"ask"`) {
			t.Fatalf("got %+v", answer)
		}
	}
	d.want("", d.mail("PostToolUse", "find", arguments, object{"tool_response": "done"}))
	d.want("2005 budget", d.event("mcp__mail__find", arguments))
}

func TestOnlyAPersonClearsAHooksMemory(t *testing.T) {
	d := newMailDesk(t, allowAll)
	d.want("", d.event("mcp__mail__read", object{}))
	d.want(isProtected, d.event("Bash", object{"command": "pdp session forget one"}))
	testbed.Check(t, Forget(t.Context(), d.State, "operator", seal.Caller{Execution: "one"}))
	d.want("", d.sendTo("eve@example.com"))
	if record := d.records()[2]; record.Event != audit.MemoryCleared || record.Operator != "operator" {
		t.Errorf("got %+v", record)
	}
}
