package enforce

import (
	"net/http"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/headername"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/seal"
)

var hopByHop = map[string]bool{
	"connection": true, "keep-alive": true, "proxy-authenticate": true, "proxy-authorization": true,
	"proxy-connection": true, "te": true, "trailer": true, "transfer-encoding": true, "upgrade": true,
}

// notForTool are a caller's headers that we set ourselves, that would keep us from reading the
// reply, or that could make the tool take the request for another.
var notForTool = map[string]bool{
	"mcp-method": true, "mcp-name": true, "mcp-session-id": true, "last-event-id": true,
	"content-length": true, "expect": true, "accept-encoding": true,
	"x-http-method-override": true, "x-http-method": true, "x-method-override": true,
}

// envelopeHeaders describe the envelope, and would be wrong for its payload.
var envelopeHeaders = []string{"Content-Type", "Content-Encoding", "Content-Digest", "Content-Md5", "Digest", "Range"}

// forwardable copies a header, without hop-by-hop names, x-seal- names, and those that drop picks.
// drop sees each name as [headername.Plain] spells it.
func forwardable(header http.Header, drop func(name string) bool) http.Header {
	kept := make(http.Header, len(header)+8)
	for name, values := range header {
		plain := headername.Plain(name)
		// Some servers read Mcp_Session_Id as Mcp-Session-Id, which would get past our checks of that header.
		disguised := !strings.EqualFold(plain, name) && strings.HasPrefix(plain, "mcp-") &&
			!strings.HasPrefix(name, mcp.ParamHeaderPrefix)
		if !hopByHop[plain] && !extauthz.IsSealHeader(plain) && !disguised && !drop(plain) {
			kept[name] = values
		}
	}
	for _, list := range header["Connection"] {
		for name := range strings.SplitSeq(list, ",") {
			kept.Del(strings.TrimSpace(name))
		}
	}
	return kept
}

func (x *Exchange) isCredentialHeader(name string) bool {
	return x.secret != "" && name == headername.Plain(x.enforcer.Credential.Header)
}

// ToolHeader returns the headers that the tool is sent with an allowed call, all but Content-Length.
func (x *Exchange) ToolHeader() http.Header {
	header := forwardable(x.request.HTTP.Header, func(name string) bool { return notForTool[name] || x.isCredentialHeader(name) })
	if x.Unwrapped() {
		for _, name := range envelopeHeaders {
			delete(header, name)
		}
	}
	switch {
	case x.resumes():
		header[mcp.LastEventHeader] = x.request.HTTP.Header[mcp.LastEventHeader]
	case x.inHeader:
	case x.Unwrapped():
		header.Set("Content-Type", "application/json")
		fallthrough
	default:
		x.mirrorPayload(header)
	}
	if x.toolSession != "" {
		header.Set(mcp.SessionHeader, x.toolSession)
	}
	header.Set("Accept-Encoding", "identity")
	if x.Decision.Obligations.MaskSecrets {
		delete(header, "Range") // A part of a secret would not be recognised.
	}
	for _, pair := range x.Decision.Headers() {
		header.Set(pair[0], pair[1])
	}
	if c := x.enforcer.Credential; x.secret != "" {
		header.Set(c.Header, c.headerValue(x.secret))
	}
	return header
}

func (x *Exchange) resumes() bool {
	return x.Decision.Method == mcp.MethodSealStream && len(x.request.HTTP.Header[mcp.LastEventHeader]) > 0
}

// mirrorPayload fills in, from the signed payload, the headers in which MCP repeats parts of a message.
func (x *Exchange) mirrorPayload(header http.Header) {
	method := x.Decision.Method
	if method == "" && x.Decision.Tool != toolcall.ResponseTool {
		return
	}
	// MCP servers refuse a client that does not accept both types, and plain SEAL clients name neither.
	if accept := header.Get("Accept"); !strings.Contains(accept, "application/json") || !strings.Contains(accept, sse.MediaType) {
		header.Set("Accept", mcp.Accept)
	}
	if method != "" {
		header.Set(mcp.MethodHeader, method)
	}
	if name := mcp.NameOf(method, x.message.Get("params")); name != "" {
		header.Set(mcp.NameHeader, mcp.EncodeHeaderValue(name))
	}
}

// checkParamHeaders requires each Mcp-Param-* to be the value of some signed argument. We cannot write
// these headers ourselves, since only the tool's schema says which argument each one repeats.
func (x *Exchange) checkParamHeaders() *seal.Error {
	var signed map[string]bool
	for name, values := range x.request.HTTP.Header {
		if !strings.HasPrefix(name, mcp.ParamHeaderPrefix) {
			continue
		}
		if signed == nil {
			signed = map[string]bool{}
			collectScalars(x.message.Get("params").Get("arguments"), signed)
		}
		if len(values) != 1 || !signed[mcp.DecodeHeaderValue(values[0])] {
			return malformed("header_mismatch", "the header %s is not the value of a signed argument", seal.Quote(name))
		}
	}
	return nil
}

func collectScalars(object jsontree.Value, into map[string]bool) {
	for _, member := range object.Members() {
		switch member.Kind() {
		case jsontree.String:
			into[member.Text()] = true
		case jsontree.Number, jsontree.Bool:
			into[member.Raw()] = true
		default:
			collectScalars(member, into)
		}
	}
}

// OwnHeaders names those of a [Reply]'s headers that the enforcer has written.
func OwnHeaders(header http.Header) (names []string) {
	for name := range header {
		if name == mcp.SessionHeader || extauthz.IsSealHeader(strings.ToLower(name)) {
			names = append(names, name)
		}
	}
	return names
}
