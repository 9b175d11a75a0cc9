package agent

import (
	"errors"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// Kind says what an event announces.
type Kind int

const (
	// Other is an event that we have no use for.
	Other Kind = iota
	// BeforeTool announces a call, which has not run yet.
	BeforeTool
	// Start is the start of a session or of a turn. It tells the session's folder.
	Start
	// AfterTool brings the result of a call that has run or failed. The model has not seen it yet.
	AfterTool
)

// Event is one message from an agent to its hook.
type Event struct {
	Agent Agent
	Kind  Kind
	// Session is the agent's id for the conversation, and Folder its working folder at this event.
	Session string
	Folder  string
	// Calls must all pass. There are several where an MCP tool's name can be read in several ways.
	Calls []Call
	// Task is the user's prompt, at the start of a turn that a person began.
	Task string
	// Results are the parts of a call's result or error. ResultUnread is set where the event was not acceptable
	// as it came. Results then has a repaired result, or none, and must not vouch.
	Results      []jsontree.Value
	ResultUnread bool

	// resultMember is the event's member that has the result, which tells the dialect.
	resultMember string
	// mayBeCopilot is set where Copilot may have sent a Claude hook its event: it also runs a project's Claude hooks.
	mayBeCopilot bool
}

// ReadEvent ignores the fields that it does not know. It fails where one that it needs is missing or mistyped.
func ReadEvent(agent Agent, text []byte) (*Event, error) {
	root, err := jsontree.Parse(strings.TrimPrefix(string(text), "\ufeff"))
	if err != nil {
		return nil, fmt.Errorf("the event is not acceptable JSON: %w", err)
	}
	if root.Kind() != jsontree.Object {
		return nil, fmt.Errorf("the event must be an object, not %s", root.Kind())
	}
	kind, err := kindOf(agent, root)
	if err != nil {
		return nil, err
	}
	event := &Event{Agent: agent, Kind: kind}
	if kind == Other {
		return event, nil
	}
	f := &fields{object: root, owner: "the event"}
	event.Session = f.required("session_id", "sessionId")
	event.Folder = f.required("cwd")
	if kind == Start {
		event.Task = taskOf(root)
		if f.err != nil {
			event.Kind = Other // No call depends on it, and the first call will tell the folder.
		}
		return event, nil
	}
	tool := f.required("tool_name", "toolName")
	if f.err != nil {
		return nil, f.err
	}
	arguments, err := argumentsOf(root, tool)
	if err != nil {
		return nil, err
	}
	event.mayBeCopilot = root.Get("timestamp").IsSet() && !root.Get("tool_use_id").IsSet()
	event.readResults(root)
	event.Calls, err = event.callsOf(root, tool, arguments)
	return event, err
}

func kindOf(agent Agent, root jsontree.Value) (Kind, error) {
	name := root.Get("hook_event_name")
	if name.Kind() == jsontree.Absent && agent == Copilot {
		return kindByShape(root)
	}
	// Each agent's names count for all, so that a hook with the wrong --agent still judges calls.
	switch strings.ToLower(name.Text()) {
	case "":
		return Other, errors.New("the event needs 'hook_event_name', a string")
	case "pretooluse", "beforetool":
		return BeforeTool, nil
	case "posttooluse", "posttoolusefailure", "aftertool":
		return AfterTool, nil
	case "sessionstart", "userpromptsubmit", "beforeagent":
		return Start, nil
	}
	return Other, nil
}

// kindByShape is for Copilot's own dialect, whose events have no name.
func kindByShape(root jsontree.Value) (Kind, error) {
	has := func(name string) bool { return root.Get(name).Kind() != jsontree.Absent }
	switch {
	case root.Get("toolResult").Kind() == jsontree.Object, has("toolName") && root.Get("error").IsSet():
		return AfterTool, nil
	case has("toolName") || has("toolArgs") || has("tool_name") || has("tool_input"):
		return BeforeTool, nil
	case root.Get("sessionId").Text() == "":
		return Other, errors.New("the event needs 'sessionId', a string")
	case has("prompt") || has("source"):
		return Start, nil
	}
	return Other, nil
}

func argumentsOf(root jsontree.Value, tool string) (jsontree.Value, error) {
	name := "tool_input"
	if root.Get("toolName").IsSet() {
		name = "toolArgs"
	}
	arguments := root.Get(name)
	if arguments.Kind() == jsontree.String {
		// Copilot may send the arguments as JSON in a string, and a patch as it is.
		inner, err := jsontree.Parse(arguments.Text())
		if err != nil && tool == "apply_patch" {
			return jsontree.Parse(`{"input":` + arguments.Raw() + `}`)
		}
		if err == nil && name == "toolArgs" {
			arguments = inner
		}
	}
	if arguments.Kind() != jsontree.Object {
		return jsontree.Value{}, fmt.Errorf("the event needs '%s', an object", name)
	}
	return arguments, nil
}
