package diff

import (
	"context"
	"encoding/json"
	"iter"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxTries bounds the search for one example.
const maxTries = 300

// The folders of an example's caller.
const (
	exampleWorkspace = "/example/workspace"
	exampleHome      = "/example/home"
)

var withFolders = strings.NewReplacer(pattern.Workspace, exampleWorkspace, pattern.Home, exampleHome)

// Example is a call that shows a widening. Both bundles have decided it, as a server would.
type Example struct {
	Context   string          `json:"context"`
	Tenant    string          `json:"tenant,omitempty"`
	Tool      string          `json:"tool"`
	Arguments json.RawMessage `json:"arguments"`
	// Workspace and Home are the caller's folders, where a context has entries that start with them.
	Workspace string `json:"workspace,omitempty"`
	Home      string `json:"home,omitempty"`
	// Method is set when the call is a protocol method, such as ping, and no tools/call.
	Method bool `json:"method,omitempty"`
	// Old and New are the two answers, in words.
	Old string `json:"old"`
	New string `json:"new"`
}

type arguments map[string]any

// candidate is a call that might show a widening. Nil arguments mark a protocol method.
type candidate struct {
	tool      string
	arguments arguments
}

// search looks for examples in one context.
type search struct {
	*Pair
	context, tenant string
}

// first returns the first of the calls whose verdicts show the change, or nil.
func (s *search) first(ctx context.Context, calls iter.Seq[candidate], shows func(before, after *rego.Verdict) bool) *Example {
	tries := 0
	for c := range calls {
		if tries++; tries > maxTries || ctx.Err() != nil {
			break
		}
		if example := s.try(ctx, c, shows); example != nil {
			return example
		}
	}
	return nil
}

func (s *search) try(ctx context.Context, c candidate, shows func(before, after *rego.Verdict) bool) *Example {
	example := &Example{Context: s.context, Tenant: s.tenant, Tool: c.tool, Arguments: []byte("{}"), Method: c.arguments == nil}
	q := rego.Question{
		Caller: seal.Caller{Context: s.context, Tenant: s.tenant}, RuleTimeout: sandbox.RuleTimeout,
		Call: seal.Call{Format: "seal", Method: c.tool, Tool: c.tool},
	}
	if s.before.Policy.UsesFolders(s.context) || s.after.Policy.UsesFolders(s.context) {
		example.Workspace = exampleWorkspace
		example.Home = exampleHome
		q.Caller.Folders = seal.Folders{Workspace: exampleWorkspace, Home: exampleHome}
	}
	if !example.Method {
		example.Arguments, _ = json.Marshal(c.arguments) // Texts and lists of texts always encode.
		example.Arguments = []byte(withFolders.Replace(string(example.Arguments)))
		parsed, err := jsontree.Parse(string(example.Arguments))
		if err != nil {
			return nil
		}
		q.Call.Method, q.Call.Arguments = mcp.MethodToolsCall, parsed
	}
	new(scan.Scanner).Call(ctx, &q.Call) // As the sandbox will.
	// The policies alone sift the candidates, which is far quicker than signing each.
	after := s.after.Policy.Evaluate(ctx, q)
	if after.Denial != nil {
		return nil
	}
	before := s.before.Policy.Evaluate(ctx, q)
	if !shows(&before, &after) || !s.after.confirms(ctx, example, &after) || !s.before.confirms(ctx, example, &before) {
		return nil
	}
	example.Old, example.New = verdictWords(&before), verdictWords(&after)
	return example
}

// confirms sends the example, signed, down the server's whole path.
func (s *side) confirms(ctx context.Context, example *Example, verdict *rego.Verdict) bool {
	if example.Method {
		return true // The sandbox sends only tools/call.
	}
	outcome, err := s.sandbox.Decide(ctx, sandbox.Call{
		Context: example.Context, Tenant: example.Tenant, Tool: example.Tool, Arguments: string(example.Arguments),
		Workspace: example.Workspace, Home: example.Home,
	})
	return err == nil && outcome.Decision.Allow == (verdict.Denial == nil)
}
