package verifier

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/headername"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

var (
	noArguments, _ = jsontree.Parse("{}")
	// methodOverrides are unsigned, and make some servers act as if on another method.
	methodOverrides = []string{"x-http-method-override", "x-http-method", "x-method-override"}
)

// destination is what a request's path and its route say together.
type destination struct {
	path, query string
	service     string
	// pathTool is the tool in /mcp/SERVICE/tools/TOOL/call.
	pathTool string
	// takesRPC is set where a JSON-RPC server listens. Elsewhere the path decides what the server does,
	// so judging the body would judge the wrong thing.
	takesRPC bool
}

func destinationOf(m *format.Message) (d destination, err error) {
	d.path, d.query, _ = strings.Cut(strings.TrimPrefix(m.HTTP.RequestURI, m.Mount), "?")
	s, err := segmentsOf(d.path)
	if err != nil {
		return d, err
	}
	underTools := len(s) > 2 && strings.EqualFold(s[0], "mcp") && strings.EqualFold(s[2], "tools")
	named := ""
	// Where the route names the service, /mcp/v2 is just a path.
	if len(s) > 1 && (s[0] == "proxy" || s[0] == "mcp" && (underTools || m.Service == "")) {
		named = s[1]
	}
	d.service = cmp.Or(m.Service, named)
	switch {
	case d.service == "":
		return d, sigilum.Malformed("no_service",
			"the route names no service, and the path %s is not below /mcp/SERVICE or /proxy/SERVICE", seal.Quote(d.path))
	case named != "" && named != d.service:
		return d, sigilum.Malformed("service_mismatch",
			"this route is for the service %s, and the path names %s", seal.Quote(d.service), seal.Quote(named))
	}
	if err := sigilum.CheckService(d.service); err != nil {
		return d, sigilum.Malformed("no_service", "%v", err)
	}
	if len(s) == 5 && s[0] == "mcp" && s[2] == "tools" && s[4] == "call" {
		d.pathTool = s[3]
	}
	d.takesRPC = !underTools && (m.Service != "" || len(s) == 2 && s[0] == "mcp" || len(s) == 3 && s[0] == "proxy" && s[2] == "mcp")
	return d, nil
}

// call says which tool a request calls, and with what.
func (d destination) call(m *format.Message) (none seal.Call, err error) {
	for name := range m.HTTP.Header {
		if slices.Contains(methodOverrides, headername.Plain(name)) {
			return none, sigilum.Malformed("header_mismatch",
				"the header %s is not signed, and could change the method; remove it", seal.Quote(name))
		}
	}
	byCaller := m.Tool == ""
	switch {
	case byCaller && d.pathTool == "" && !d.takesRPC:
		return none, sigilum.Malformed("no_tool",
			"the route names no tool for %s; POST to /mcp/SERVICE/tools/TOOL/call, or JSON-RPC to /proxy/SERVICE/mcp",
			seal.Quote(d.path))
	case byCaller && m.HTTP.Method != http.MethodPost:
		return none, sigilum.Malformed("wrong_http_method",
			"send a call with POST, not %s, unless the route names its tool", seal.Quote(m.HTTP.Method))
	case !byCaller && d.pathTool != "" && d.pathTool != m.Tool:
		return none, sigilum.Malformed("tool_mismatch",
			"this route is for tool %s, and the path names %s", seal.Quote(m.Tool), seal.Quote(d.pathTool))
	}
	body := noArguments
	if len(m.Body) > 0 {
		body, err = jsontree.Parse(string(m.Body))
		if err != nil {
			return none, sigilum.Malformed("invalid_json", "the body is not acceptable JSON: %v", err)
		}
	}
	switch {
	case body.Kind() != jsontree.Object:
		return none, sigilum.Malformed("invalid_field", "the body must be an object, not %s", body.Kind())
	case d.pathTool != "":
		return readPathCall(d.pathTool, body)
	}
	return toolcall.Read(body, m.Tool)
}

// readPathCall takes the body's member 'arguments', or else all of it. The caller chose this form, so
// it refuses a body in which a server that ignores the path would find another call.
func readPathCall(tool string, body jsontree.Value) (seal.Call, error) {
	call := seal.Call{Tool: tool, Arguments: body}
	if !seal.ValidToolName(tool) {
		return call, sigilum.Malformed("invalid_tool_name", "the tool name %s is not 1 to 256 of A-Z a-z 0-9 _ . : / -", seal.Quote(tool))
	}
	if err := toolcall.CheckKeys(body, "the body", []string{"arguments"}); err != nil {
		return call, err
	}
	has := map[string]bool{}
	for key := range body.Members() {
		has[jsontree.Fold(key)] = true
	}
	switch arguments := body.Get("arguments"); {
	case has["jsonrpc"], has["method"] && (has["params"] || has["id"]):
		return call, sigilum.Malformed("tool_mismatch",
			"the path names a tool, and the body reads as JSON-RPC; put the tool's arguments under 'arguments'")
	case !has["arguments"]:
		return call, nil
	case len(has) > 1:
		return call, sigilum.Malformed("invalid_field",
			"the body has members beside 'arguments', which policy would not see; move them into it")
	case !arguments.IsSet():
		call.Arguments = noArguments
	case arguments.Kind() != jsontree.Object:
		return call, toolcall.WrongType("arguments", jsontree.Object, arguments)
	default:
		call.Arguments = arguments
	}
	return call, toolcall.CheckKeys(call.Arguments, "the arguments", nil)
}
