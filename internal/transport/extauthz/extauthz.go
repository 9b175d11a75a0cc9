// Package extauthz holds what Envoy's two ext_authz modes, gRPC and HTTP, have in common.
package extauthz

import (
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/headername"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// ReceiveLimit is how much of an oversized request is still read, so that it gets a verdict.
// A transport error in its place would open a proxy that is set to fail open.
func ReceiveLimit(maxBody int) int { return max(32<<20, 4*maxBody) }

// MaxOverhead bounds what a proxy's gRPC message has besides the body: headers, attributes and metadata.
const MaxOverhead = 512 << 10

// ErrOverhead refuses a message beyond MaxOverhead.
var ErrOverhead = seal.Errorf(seal.MalformedEnvelope, "too_large",
	"the request's headers and metadata are larger than %d bytes", MaxOverhead)

// Headers gathers what matters in the headers of the request being checked.
type Headers struct {
	// Forged are the names under x-seal- that the caller sent, in lower case.
	Forged []string

	partial  bool
	length   int
	encoding string
	// empty is set by Content-Length: 0, which the proxy enforces. Nothing else tells a request
	// without a body from one whose body the proxy has not shown us.
	empty bool
}

// Wants reports whether Add has a use for the header with this lower-case name.
func Wants(name string) bool {
	return name == "x-envoy-auth-partial-body" || strings.HasPrefix(name, "content-") || IsSealHeader(name)
}

// IsSealHeader reports whether a tool could take the lower-case name for one of ours.
func IsSealHeader(name string) bool {
	return len(name) >= len("x-seal-") && name[0] == 'x' && name[2:6] == "seal" &&
		headername.ReadsAsHyphen(rune(name[1])) && headername.ReadsAsHyphen(rune(name[6]))
}

// Add notes one header. The name is in lower case.
func (h *Headers) Add(name, value string) {
	switch name {
	case "x-envoy-auth-partial-body":
		h.partial = h.partial || value != "false"
	case "content-length":
		h.length, _ = strconv.Atoi(value)
		h.empty = value == "0"
	case "content-encoding":
		if !strings.EqualFold(value, "identity") && value != "" {
			h.encoding = value
		}
	case "content-type":
		if !isUTF8(value) {
			h.encoding = value
		}
	default:
		if IsSealHeader(name) {
			h.Forged = append(h.Forged, name)
		}
	}
}

func isUTF8(contentType string) bool {
	if !strings.Contains(contentType, ";") || !strings.Contains(strings.ToLower(contentType), "charset") {
		return true
	}
	_, parameters, err := mime.ParseMediaType(contentType)
	charset := strings.ToLower(parameters["charset"])
	return err == nil && (charset == "utf-8" || charset == "utf8" || charset == "us-ascii")
}

// Request describes a checked request to the decision point.
func (h *Headers) Request(transport string, body []byte) pdp.Request {
	return pdp.Request{Body: body, ToolSeesEnvelope: true, Transport: transport, Refusal: h.refusal(body)}
}

// refusal is not nil where the tool would not read the very text that we were shown.
func (h *Headers) refusal(body []byte) *seal.Error {
	switch {
	// Envoy marks a cut body as whole when its buffer ends exactly at the limit.
	case h.partial, len(body) > 0 && h.length > len(body):
		return seal.Errorf(seal.MalformedEnvelope, "partial_body",
			"the proxy sent only the start of the body; raise max_request_bytes and turn allow_partial_message off")
	case len(body) == 0 && !h.empty:
		return seal.Errorf(seal.MalformedEnvelope, "empty_body",
			"the request has no body; send one, and set with_request_body in Envoy's ext_authz filter")
	}
	return h.encodingRefusal()
}

func (h *Headers) encodingRefusal() *seal.Error {
	if h.encoding == "" {
		return nil
	}
	return seal.Errorf(seal.MalformedEnvelope, "unsupported_encoding",
		"the request is labelled %s, so the tool could decode it differently; send plain UTF-8", seal.Quote(h.encoding))
}

// CheckEncoding is for an enforcer that, like ext_authz, passes a body on with the caller's own Content-Type and Content-Encoding.
func CheckEncoding(header http.Header) *seal.Error {
	var h Headers
	for _, name := range []string{"content-encoding", "content-type"} {
		for _, value := range header.Values(name) {
			h.Add(name, value)
		}
	}
	return h.encodingRefusal()
}

// Unwanted returns the forged headers that the decision's own do not replace.
// Envoy removes after it sets, so a name must never be in both.
func (h *Headers) Unwanted(ours [][2]string) []string {
	return slices.DeleteFunc(slices.Clone(h.Forged), func(name string) bool {
		return slices.ContainsFunc(ours, func(header [2]string) bool { return header[0] == name })
	})
}
