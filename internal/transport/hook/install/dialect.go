package install

import (
	"fmt"
	"slices"
	"time"

	"github.com/tailscale/hujson"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// Timeout is how long an agent waits for the hook. Gemini CLI and Copilot then run the call,
// so it leaves a slow machine ample room beyond the hook's own deadline.
const Timeout = 60 * time.Second

// geminiHookName is what Gemini CLI shows, and what its list of disabled hooks holds.
const geminiHookName = "pdp"

// dialect is how an agent spells its hooks.
type dialect struct {
	start, prompt, beforeTool string
	// afterTool has the events that bring a result or a failure.
	afterTool []string
	// flat is set where an event lists handlers, and not groups of them.
	flat bool
	// strict is set where a handler can ask that its failure blocks the call.
	strict  bool
	handler func(line string) handler
}

type handler struct {
	Name       string `json:"name,omitempty"`
	Type       string `json:"type"`
	Command    string `json:"command,omitempty"`
	Bash       string `json:"bash,omitempty"`
	Timeout    int64  `json:"timeout,omitempty"`
	TimeoutSec int64  `json:"timeoutSec,omitempty"`
	OnFailure  string `json:"onFailure,omitempty"`
}

func claudeHandler(line string) handler {
	return handler{Type: "command", Command: line, Timeout: int64(Timeout.Seconds())}
}

var dialects = map[agent.Agent]dialect{
	agent.Claude: {
		start:      "SessionStart",
		prompt:     "UserPromptSubmit",
		beforeTool: "PreToolUse",
		afterTool:  []string{"PostToolUse", "PostToolUseFailure"},
		strict:     true,
		handler:    claudeHandler,
	},
	agent.Codex: {
		start:      "SessionStart",
		prompt:     "UserPromptSubmit",
		beforeTool: "PreToolUse",
		afterTool:  []string{"PostToolUse"},
		strict:     true,
		handler:    claudeHandler,
	},
	agent.Gemini: {
		start:      "SessionStart",
		prompt:     "BeforeAgent",
		beforeTool: "BeforeTool",
		afterTool:  []string{"AfterTool"},
		handler: func(line string) handler {
			return handler{Name: geminiHookName, Type: "command", Command: line, Timeout: Timeout.Milliseconds()}
		},
	},
	agent.Copilot: {
		start:      "sessionStart",
		prompt:     "userPromptSubmitted",
		beforeTool: "preToolUse",
		afterTool:  []string{"postToolUse", "postToolUseFailure"},
		flat:       true,
		handler: func(line string) handler {
			return handler{Type: "command", Bash: line, TimeoutSec: int64(Timeout.Seconds())}
		},
	},
}

// entry is our element of an event's list. It has no matcher, so it takes every tool.
func (d dialect) entry(event, line string) any {
	h := d.handler(line)
	if d.strict && event == d.beforeTool {
		h.OnFailure = "block"
	}
	if d.flat {
		return h
	}
	return map[string][]handler{"hooks": {h}}
}

func (d dialect) register(doc *document, line string) error {
	root := doc.top()
	if d.flat {
		version, err := root.ensure("version", 1)
		if err != nil {
			return err
		}
		if number, _ := version.Value.Value.(hujson.Literal); number.Int() != 1 {
			return fmt.Errorf("its version is not 1, but %s", version.compact())
		}
	}
	hooks, err := root.ensure("hooks", struct{}{})
	if err != nil {
		return err
	}
	for _, event := range append([]string{d.start, d.prompt, d.beforeTool}, d.afterTool...) {
		list, err := hooks.ensure(event, []any{})
		if err != nil {
			return err
		}
		// An entry keeps its place, since Codex remembers approvals by position.
		place := slices.IndexFunc(list.items(), d.isOurEntry)
		if place < 0 {
			place = len(list.items())
			list.add("", d.entry(event, line))
		}
		list.items()[place].replace(d.entry(event, line))
		d.sweep(list, place)
	}
	return nil
}

func (d dialect) unregister(doc *document) (found bool, err error) {
	root := doc.top()
	place, err := root.find("hooks")
	if err != nil || place < 0 {
		return false, err
	}
	hooks := root.items()[place]
	for i, list := range slices.Backward(hooks.items()) {
		if d.sweep(list, -1) {
			found = true
			hooks.removeIfEmpty(i)
		}
	}
	if found {
		root.removeIfEmpty(place)
	}
	return found, nil
}

// sweep removes our handlers from an event's list, but for the entry at keep. It reports whether it found any.
func (d dialect) sweep(list node, keep int) (found bool) {
	for i, entry := range slices.Backward(list.items()) {
		switch {
		case i == keep:
		case d.isOurEntry(entry):
			list.remove(i)
			found = true
		case !d.flat:
			handlers := entry.member("hooks")
			for j, h := range slices.Backward(handlers.items()) {
				if isOurHandler(h) {
					handlers.remove(j)
					found = true
				}
			}
		}
	}
	return found
}

// isOurEntry is false for a group that also has a handler of the user's.
func (d dialect) isOurEntry(entry node) bool {
	if d.flat {
		return isOurHandler(entry)
	}
	handlers := entry.member("hooks").items()
	return len(handlers) > 0 && !slices.ContainsFunc(handlers, func(h node) bool { return !isOurHandler(h) })
}

func isOurHandler(h node) bool {
	return isOurLine(h.member("command").text()) || isOurLine(h.member("bash").text())
}
