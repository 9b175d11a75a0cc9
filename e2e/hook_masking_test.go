//go:build unix

package e2e_test

import (
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// afterSearch sends the event that follows a search. members are its name and its result.
func (d *desk) afterSearch(agent, members string) hookAnswer {
	call := `"session_id":"one","tool_name":"Bash","tool_input":{"command":"rg TOKEN"}`
	if strings.Contains(members, "toolResult") {
		call = `"sessionId":"one","toolName":"bash","toolArgs":{"command":"rg TOKEN"}`
	}
	return d.run(`{"cwd":"`+d.app+`",`+call+`,`+members+`}`, d.hookWords(agent)...)
}

func TestTheHookMasksResultsAsEachAgentAllows(t *testing.T) {
	d := newDesk(t)
	token := madeUpToken()
	const (
		after   = `"hook_event_name":"PostToolUse",`
		preface = `The call has run. This is its result, in which pdp has masked secrets:\n`
		copilot = `{"modifiedResult":{"resultType":"success","textResultForLlm":"a\n@"}}`
	)
	updated := func(output string) string {
		return `{"hookSpecificOutput":{"hookEventName":"PostToolUse","updatedToolOutput":` + output + `}}`
	}
	// @ stands for the secret, and in an answer for its marker.
	for _, c := range []struct{ agent, members, want string }{
		{"claude", after + `"tool_response":{"stdout":"a\n@","interrupted":false}`, updated(`{"stdout":"a\n@","interrupted":false}`)},
		{"claude", after + `"tool_response":[{"type":"text","text":"@"}]`, updated(`[{"type":"text","text":"@"}]`)},
		{"claude", after + `"tool_response":{"stdout":"@ \ud83d"}`, updated(`{"stdout":"@ \ufffd"}`)},
		{"claude", after + `"tool_result":{"text_result_for_llm":"a\n@"}`, copilot},
		{
			"claude", `"hook_event_name":"PostToolUseFailure","error":"@"`,
			`{"systemMessage":"pdp cannot mask the output of a failed call, so the model sees its secrets (github-token=1)."}`,
		},
		{"codex", after + `"tool_response":"a\n@"`, `{"decision":"block","reason":"` + preface + `a\n@"}`},
		{"codex", after + `"tool_response":{"a":"@"}`, `{"decision":"block","reason":"` + preface + `{\"a\":\"@\"}"}`},
		{"gemini", after + `"tool_response":{"llmContent":[{"text":"a"},{"text":"@"}]}`, `{"decision":"deny","reason":"` + preface + `a\n@"}`},
		{"gemini", after + `"tool_response":{"llmContent":{"text":"@"}}`, `{"decision":"deny","reason":"` + preface + `@"}`},
		{"copilot", `"toolResult":{"resultType":"success","textResultForLlm":"a\n@"}`, copilot},
	} {
		answer := d.afterSearch(c.agent, strings.ReplaceAll(c.members, "@", token))
		var got, want any
		testbed.Check(t, json.Unmarshal([]byte(strings.ReplaceAll(c.want, "@", tokenMarker)), &want))
		if json.Unmarshal([]byte(answer.stdout), &got) != nil || answer.status != 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s, %s: got %+v", c.agent, c.members, answer)
		}
		if answer := d.afterSearch(c.agent, c.members); answer != (hookAnswer{}) {
			t.Errorf("%s, %s: with no secret, got %+v", c.agent, c.members, answer)
		}
	}
	log := d.must("audit", "search", "--state", d.state, "--json")
	if strings.Count(log, "SecretsMasked") != 9 || strings.Contains(log, token) {
		t.Errorf("want a record for each result that was masked, got %s", log)
	}

	tooLarge := after + `"tool_response":"` + token + strings.Repeat(" ", 17<<20) + `"`
	wantText(t, d.afterSearch("codex", tooLarge).stdout, `"block"`, "withholds its result")
	wantText(t, d.afterSearch("claude", tooLarge).stdout, `"continue":false`)

	testbed.Check(t, os.RemoveAll(d.bundle))
	wantText(t, d.afterSearch("claude", after+`"tool_response":{"stdout":"`+token+`"}`).stdout, tokenMarker)
}
