package agent

import (
	"fmt"
	"strings"
	"testing"
)

func before(tool, arguments string, more ...string) string {
	return fmt.Sprintf(`{"hook_event_name":"PreToolUse","session_id":"s","tool_use_id":"u","cwd":"/ws","tool_name":%q,"tool_input":%s%s}`,
		tool, arguments, strings.Join(more, ""))
}

func beforeInCopilot(tool, arguments string) string {
	return fmt.Sprintf(`{"sessionId":"s","timestamp":1,"cwd":"/ws","toolName":%q,"toolArgs":%s}`, tool, arguments)
}

func describe(event *Event) string {
	var calls []string
	for _, call := range event.Calls {
		text := call.Tool + " " + call.Arguments.Raw()
		if call.Search != nil {
			text += fmt.Sprintf(" %+v", *call.Search)
		}
		if call.Guesses {
			text += " guesses"
		}
		calls = append(calls, text)
	}
	return strings.Join(calls, " | ")
}

func TestAToolIsJudgedAs(t *testing.T) {
	const patch = `"*** Begin Patch\n*** Update File: a\n*** Move to: b\n*** End Patch"`
	for _, c := range []struct {
		agent       Agent
		event, want string
	}{
		{Claude, before("Bash", `{"command":"ls","timeout":5}`, `,"new_field":[]`), `cmd.run {"command":"ls","cwd":"/ws","timeout":5}`},
		{Claude, before("PowerShell", `{"command":"ls"}`), `cmd.run {"command":"ls","cwd":"/ws","shell":"powershell"}`},
		{Claude, before("Read", `{"file_path":"/a","path":"/b"}`), `fs.read {"paths":["/a","/b"]}`},
		{Claude, before("NotebookEdit", `{"notebook_path":"/a"}`), `fs.write {"path":"/a"}`},
		{Claude, before("Grep", `{"glob":".env"}`), `fs.read {"glob":".env","path":"/ws"} {NamesOnly:false Patterns:[.env] Ignored:false}`},
		{Claude, before("WebFetch", `{"url":"https://a","prompt":"https://b"}`), `web.fetch {"prompt":"https://b","url":"https://a"}`},
		{Claude, before("TodoWrite", `{}`), `agent.TodoWrite {}`},
		{Claude, before("mcp__a__b__c", `{}`), `a.b__c {} | a__b.c {}`},
		{Claude, before("mcp__a__b__c", `{}`, `,"mcp_server":{"name":"a__b"}`), `a__b.c {}`},
		{Codex, before("apply_patch", `{"command":`+patch+`}`), `fs.write {"patch":` + patch + `,"paths":["a","b"]}`},
		{Codex, before("shell", `{"command":["ls","-l"],"workdir":"/b"}`), `cmd.run {"command":["ls","-l"],"cwd":"/b"}`},
		{Gemini, before("run_shell_command", `{"command":"ls","dir_path":"../b"}`), `cmd.run {"command":"ls","cwd":"/ws/../b"}`},
		{
			Gemini, before("web_fetch", `{"prompt":"see https://a and file:///b"}`),
			`web.fetch {"prompt":"see https://a and file:///b","urls":["https://a","file:///b"]}`,
		},
		{Gemini, before("read_file", `{"file_path":"@/.%65nv"}`), `fs.read {"paths":["@/.%65nv","@/.env",".%65nv",".env"]}`},
		{Gemini, before("read_file", `{"file_path":".e\u0000nv"}`), `fs.read {"path":".env"}`},
		{Gemini, before("write_file", `{"file_path":"%2F%2561"}`), `fs.write {"paths":["%2F%2561","%61","a"]}`},
		{Gemini, before("write_file", `{"file_path":"100%"}`), `fs.write {"path":"100%"}`},
		{Gemini, before("list_directory", `{"dir_path":"/%61"}`), `fs.read {"paths":["/%61","/a"]} {NamesOnly:true Patterns:[] Ignored:false}`},
		{Gemini, before("replace", `{"file_path":"a","old_string":"b"}`), `fs.write {"old_string":"b","path":"a"} guesses`},
		{Gemini, before("replace", `{"file_path":"/a","old_string":"b"}`), `fs.write {"old_string":"b","path":"/a"}`},
		{Gemini, before("replace", `{"file_path":"a","old_string":""}`), `fs.write {"old_string":"","path":"a"}`},
		{Copilot, beforeInCopilot("view", `{"path":"@%61"}`), `fs.read {"path":"@%61"}`},
		{Gemini, before("mcp_a_b_c", `{}`), `a.b_c {} | a_b.c {}`},
		{Gemini, before("mcp_a_b_c", `{}`, `,"mcp_context":{"server_name":"a","tool_name":"b_c"}`), `a.b_c {}`},
		{Copilot, beforeInCopilot("view", `"{\"path\":\"a\"}"`), `fs.read {"path":"a"}`},
		{Copilot, beforeInCopilot("apply_patch", patch), `fs.write {"patch":` + patch + `,"paths":["a","b"]}`},
		{Copilot, beforeInCopilot("str_replace_editor", `{"command":"create","path":"a"}`), `fs.write {"path":"a"}`},
		{Copilot, beforeInCopilot("a-b-c", `{}`), `a.b-c {} | a-b.c {}`},
		{Copilot, before("Read", `{"path":"a"}`), `fs.read {"path":"a"}`},
	} {
		event, err := ReadEvent(c.agent, []byte(c.event))
		if err != nil {
			t.Errorf("%s: %v", c.event, err)
		} else if got := describe(event); event.Kind != BeforeTool || got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.event, got, c.want)
		}
	}
}

func TestAnUnreadableEventNamesItsFault(t *testing.T) {
	for event, want := range map[string]string{
		``:                                     "JSON",
		`[]`:                                   "an object",
		`{}`:                                   "hook_event_name",
		`{"hook_event_name":"PreToolUse"}`:     "session_id",
		before("Bash", `null`):                 "tool_input",
		before("Bash", `{}`):                   "needs 'command'",
		before("Bash", `{"command":7}`):        "'command'",
		before("Bash", `{"command":["a"]}`):    "must be a string",
		before("shell", `{"command":["a",7]}`): "'command'",
		before("Bash", `{"command":"a","cmd":"b"}`):  "another value",
		before("Read", `{"file_path":""}`):           "needs 'file_path'",
		before("Grep", `{"path":{}}`):                "'path'",
		before("apply_patch", `{"command":"--- a"}`): "names no file",
		before("WebFetch", `{"prompt":"a.example"}`): "needs 'url'",
		before("mcp__FS__read", `{}`):                "cannot be named",
		before("mcp__cmd.x__run", `{}`):              "cannot be named",
	} {
		if _, err := ReadEvent(Claude, []byte(event)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", event, err, want)
		}
	}
}

func TestEventsWithoutACall(t *testing.T) {
	for text, want := range map[string]Kind{
		`{"hook_event_name":"Stop"}`:                                        Other,
		`{"hook_event_name":"PreCompact","tool_name":"Bash"}`:               Other,
		`{"hook_event_name":"UserPromptSubmit"}`:                            Other,
		`{"hook_event_name":"BeforeAgent","session_id":"s","cwd":"/ws"}`:    Start,
		`{"sessionId":"s","cwd":"/ws","prompt":"hi"}`:                       Start,
		`{"sessionId":"s","cwd":"/ws","reason":"complete","timestamp":100}`: Other,
	} {
		if event, err := ReadEvent(Copilot, []byte(text)); err != nil || event.Kind != want {
			t.Errorf("%s: got %+v, %v", text, event, err)
		}
	}
}

func TestAnAnswerIsInTheSendersShape(t *testing.T) {
	const (
		top      = `"permissionDecision":"ask","permissionDecisionReason":"why"`
		specific = `"hookSpecificOutput":{"hookEventName":"PreToolUse",` + top + `}`
	)
	own := before("TodoWrite", `{}`)
	fromCopilot := strings.Replace(own, `"tool_use_id"`, `"timestamp"`, 1)
	for _, c := range []struct {
		agent       Agent
		event, want string
	}{
		{Claude, own, "{" + specific + "}"},
		{Claude, fromCopilot, "{" + top + "," + specific + "}"},
		{Copilot, fromCopilot, "{" + top + "}"},
		{Codex, own, ""},
		{Gemini, fromCopilot, ""},
	} {
		event, err := ReadEvent(c.agent, []byte(c.event))
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.TrimSpace(string(event.Ask("why"))); got != c.want {
			t.Errorf("%s, %s: got %s", c.agent, c.event, got)
		}
		if got := strings.TrimSpace(string(event.Deny("why"))); got != strings.ReplaceAll(c.want, `"ask"`, `"deny"`) {
			t.Errorf("%s, %s: got %s", c.agent, c.event, got)
		}
	}
}

func FuzzReadEvent(f *testing.F) {
	f.Add(before("Bash", `{"command":"ls"}`))
	f.Add(beforeInCopilot("apply_patch", `"*** Add File: a"`))
	f.Add(before("replace", `{"file_path":"@%2561","old_string":"a"}`))
	f.Fuzz(func(t *testing.T, text string) {
		for _, agent := range All {
			event, err := ReadEvent(agent, []byte(text))
			if err == nil && (event.Kind == BeforeTool) != (len(event.Calls) > 0) {
				t.Errorf("%s: kind %d with %d calls", agent, event.Kind, len(event.Calls))
			}
		}
	})
}
