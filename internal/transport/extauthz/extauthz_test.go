package extauthz

import (
	"net/http"
	"slices"
	"testing"

	"github.com/seal-pdp/seal-pdp/seal"
)

func reasonOf(refusal *seal.Error) string {
	if refusal == nil {
		return ""
	}
	return refusal.Reason
}

func TestABodyThatTheToolWouldReadDifferentlyIsRefused(t *testing.T) {
	for _, c := range []struct{ name, value, body, reason string }{
		{"content-length", "2", "{}", ""},
		{"content-length", "3", "{}", "partial_body"},
		{"content-length", "0", "", ""},
		{"content-length", "2", "", "empty_body"},
		{"content-type", "application/json", "", "empty_body"},
		{"x-envoy-auth-partial-body", "false", "{}", ""},
		{"x-envoy-auth-partial-body", "true", "{}", "partial_body"},
		{"x-envoy-auth-partial-body", "false,true", "{}", "partial_body"},
		{"content-encoding", "Identity", "{}", ""},
		{"content-encoding", "gzip", "{}", "unsupported_encoding"},
		{"content-type", `application/json; Charset="UTF-8"`, "{}", ""},
		{"content-type", "application/json; version=2", "{}", ""},
		{"content-type", "application/json; charset=utf-16", "{}", "unsupported_encoding"},
		{"content-type", "application/json; charset=utf-8; charset=utf-7", "{}", "unsupported_encoding"},
	} {
		if !Wants(c.name) {
			t.Errorf("%s would never be added", c.name)
		}
		var headers Headers
		headers.Add(c.name, c.value)
		request := headers.Request("test", []byte(c.body))
		if got := reasonOf(request.Refusal); got != c.reason || !request.ToolSeesEnvelope {
			t.Errorf("%s: %s with body %q: got %q, want %q", c.name, c.value, c.body, got, c.reason)
		}
	}
}

func TestALaterHeaderDoesNotUndoAnEarlierOne(t *testing.T) {
	var headers Headers
	headers.Add("x-envoy-auth-partial-body", "true")
	headers.Add("x-envoy-auth-partial-body", "false")
	if got := reasonOf(headers.Request("test", []byte("{}")).Refusal); got != "partial_body" {
		t.Errorf("a partial body gave %q", got)
	}
	if got := reasonOf(CheckEncoding(http.Header{"Content-Encoding": {"gzip", "identity"}})); got != "unsupported_encoding" {
		t.Errorf("a compressed body gave %q", got)
	}
}

func TestForgedHeadersAreRemovedUnlessOursReplaceThem(t *testing.T) {
	var headers Headers
	for _, name := range []string{"x-seal-sub", "x_seal_sub", "x.seal.tool", "x-seal-other", "x-sealed", "x-seal", "accept"} {
		headers.Add(name, "forged")
	}
	got := headers.Unwanted([][2]string{{"x-seal-sub", "agent"}})
	if want := []string{"x_seal_sub", "x.seal.tool", "x-seal-other"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
