package hook

import (
	"context"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/seal"
)

// verifier is the format of one event. It has no signature to check: the agent that started the process is the caller.
type verifier struct {
	settings Settings
	// folder is the agent's working folder at this event.
	folder string
	caller seal.Caller
	// programs are the bundle's own descriptions.
	programs *programs.Catalog
	call     agent.Call
}

// Open implements [format.Verifier]. It finds what a file tool does, and refuses a call that would switch the hook off.
func (v *verifier) Open(_ context.Context, message *format.Message) (opened format.Opened, err error) {
	opened.Caller = v.caller
	opened.InConversation = true
	if !seal.ValidToolName(v.call.Tool) {
		return opened, seal.Errorf(seal.ToolNotAllowed, "bad_tool_name",
			"no policy can name the tool %s: a name has 1 to %d of A-Z a-z 0-9 _ . : / -", seal.Quote(v.call.Tool), seal.MaxToolName)
	}
	opened.Call = seal.Call{Method: mcp.MethodToolsCall, Tool: v.call.Tool, Arguments: v.call.Arguments}
	setting := shell.Setting{Folder: v.folder, Home: v.caller.Folders.Home, Disk: disk.Local{}, Programs: v.programs}
	guard := newGuard(v.settings, v.caller.Folders.Workspace)
	switch shell.Kind(v.call.Tool) {
	case shell.ReadFile, shell.WriteFile:
		opened.Effects, err = fileEffects(v.call, setting)
		if err == nil {
			err = guard.checkEffects(opened.Effects)
		}
	case shell.Run:
		err = guard.checkCommand(v.call.Arguments, setting)
	default:
		err = guard.checkOtherTool(message.Resources(opened.Call).WrittenPaths, setting)
	}
	return opened, err
}
