// Package seal is the vocabulary that the other packages share: who calls, what they call,
// and the codes that refuse them. It knows no wire format and no policy.
package seal

import "github.com/seal-pdp/seal-pdp/internal/jsontree"

// Caller is the verified sender of a call.
type Caller struct {
	Subject   string
	Workload  string
	Execution string
	Tenant    string
	// Context names the SecurityContext that judges this caller.
	Context string
	// ToolPatterns narrows the context for one session. Empty means no narrowing.
	ToolPatterns []string
	// Claims holds every claim of the caller's token.
	Claims jsontree.Value
	// Folders come from whoever started the session, and never from a call.
	Folders Folders
	// RootSubject is the subject of the session's first ancestor. It is empty if that is Subject, or if there is none.
	// Internal: for pdp's own commands.
	RootSubject string
}

// ShareSubject is the subject whose share of a server's bounded resources the call uses.
//
// Internal: for pdp's own commands.
func (c *Caller) ShareSubject() string {
	if c.RootSubject != "" {
		return c.RootSubject
	}
	return c.Subject
}

// Folders are the values of ${workspace}, ${home}, ${bundle} and ${state} in path entries.
// Each is an absolute path, or empty if it has no value. Only a hook has the last two.
type Folders struct {
	Workspace string
	Home      string
	Bundle    string
	State     string
}

// Call is a tool call, in the same form whichever envelope format carried it.
type Call struct {
	// Format names the envelope format, such as "seal".
	Format string
	// Method is the JSON-RPC method. It is empty for a response and where the route names the tool.
	Method    string
	Tool      string
	Arguments jsontree.Value
	// Answers are the inputResponses of an MCP request, if it has any: an object, each member of which
	// is judged as a call of the tool mcp/response.
	// Internal: for pdp's own commands.
	Answers jsontree.Value
	// Prompt is free text that came with the call and is no argument. The injection scan reads both.
	Prompt string
	// Signals are what the injection scan found. Scanned is set once it has run.
	Signals []Signal
	Scanned bool
}

// MaxToolName is the length of the longest tool name.
const MaxToolName = 256

// ValidToolName reports whether name is 1 to 256 of A-Z a-z 0-9 _ . : / -.
func ValidToolName(name string) bool { return validTool(name, false) }

// ValidToolPattern reports whether pattern is a tool name in which * may stand for any run of characters.
func ValidToolPattern(pattern string) bool { return validTool(pattern, true) }

func validTool(text string, wildcards bool) bool {
	for i := range len(text) {
		switch c := text[i]; {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9':
		case c == '_', c == '.', c == ':', c == '/', c == '-':
		case c == '*' && wildcards:
		default:
			return false
		}
	}
	return text != "" && len(text) <= MaxToolName
}
