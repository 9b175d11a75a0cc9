package enforce

import (
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

func malformed(reason, format string, args ...any) *seal.Error {
	return seal.Errorf(seal.MalformedEnvelope, reason, format, args...)
}

// findEnvelope takes the envelope from its header, where the request has no body.
func (x *Exchange) findEnvelope(question *pdp.Request) *seal.Error {
	values := x.request.HTTP.Header[mcp.EnvelopeHeader]
	switch {
	case len(values) == 0 && len(question.Body) == 0 && x.format() == format.SEAL:
		return malformed("empty_body",
			"the request has no body; POST a SEAL envelope, or for MCP's GET and DELETE send one in x-seal-envelope")
	case len(values) == 0:
		return nil
	case len(values) > 1 || len(question.Body) > 0:
		return malformed("invalid_envelope_header", "send one envelope: in the body or, where there is no body, in x-seal-envelope")
	}
	text := strings.NewReplacer("+", "-", "/", "_").Replace(strings.TrimRight(values[0], "="))
	body, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return malformed("invalid_envelope_header", "x-seal-envelope must be the envelope's JSON in Base64")
	}
	question.Body = body
	x.inHeader = true
	return nil
}

// hooks are the enforcer's part in a decision, so that its refusals are recorded like any other.
type hooks struct{ *Exchange }

// Check refuses a request whose unsigned parts disagree with the signed payload.
func (x hooks) Check(ctx context.Context, d *pdp.Decision) error {
	x.message, _ = jsontree.Parse(d.Payload) // A payload that is no JSON is no MCP message either.
	if refusal := x.countRequest(ctx, d); refusal != nil {
		return refusal
	}
	if refusal := x.checkCarrier(d); refusal != nil {
		return refusal
	}
	if refusal := x.checkParamHeaders(); refusal != nil {
		return refusal
	}
	if err := x.checkSession(ctx, d); err != nil {
		return err
	}
	return x.claimID(ctx, d)
}

// Reserve counts the call among a capability's calls in flight.
func (x hooks) Reserve(ctx context.Context, key ratelimit.Key, limit int) (undo func(), err error) {
	release, err := x.enforcer.slots.take(ctx, key, limit)
	if release == nil {
		return nil, err
	}
	earlier := x.releaseSlot
	x.releaseSlot = func() {
		release()
		if earlier != nil {
			earlier()
		}
	}
	return func() {
		release()
		x.releaseSlot = earlier
	}, nil
}

// checkCarrier checks the HTTP method, query and headers with which the envelope came.
func (x *Exchange) checkCarrier(d *pdp.Decision) *seal.Error {
	r := x.request.HTTP
	if _, query, has := strings.Cut(r.RequestURI, "?"); has && namesSession(query) && x.request.Tool == "" {
		return malformed("header_mismatch", "a session in the query cannot be tied to its caller; use MCP's streamable HTTP transport")
	}
	if !x.inHeader {
		switch {
		case strings.HasPrefix(d.Method, mcp.SealMethodPrefix) && d.Method != mcp.MethodSealFeatures:
			return malformed("invalid_envelope_header",
				"%s is not for a body; only %s is", seal.Quote(d.Method), mcp.MethodSealFeatures)
		// The HTTP method is not signed, so a signed ping that is sent with DELETE would end the MCP session.
		case r.Method != http.MethodPost && x.unwraps(d) && (x.request.Tool == "" || len(r.Header[mcp.SessionHeader]) > 0):
			return malformed("wrong_http_method", "send an envelope with POST, not %s", seal.Quote(r.Method))
		case !x.unwraps(d):
			return extauthz.CheckEncoding(r.Header)
		}
		return nil
	}
	if want := mcp.SignedMethods[r.Method]; want == "" || d.Method != want {
		return malformed("invalid_envelope_header",
			"x-seal-envelope signs a GET with the method %s, or a DELETE with %s", mcp.MethodSealStream, mcp.MethodSealClose)
	}
	params := x.message.Get("params")
	for _, signed := range [][2]string{{"session", mcp.SessionHeader}, {"last_event_id", mcp.LastEventHeader}} {
		if params.Get(signed[0]).Text() != strings.Join(r.Header[signed[1]], ",") {
			return malformed("header_mismatch", "the header %s is not the signed 'params.%s'", signed[1], signed[0])
		}
	}
	return nil
}

// namesSession recognises the query of MCP's older HTTP+SSE transport.
func namesSession(query string) bool {
	values, _ := url.ParseQuery(query)
	for key := range values {
		if strings.EqualFold(strings.ReplaceAll(key, "_", ""), "sessionid") {
			return true
		}
	}
	return false
}
