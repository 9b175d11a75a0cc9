package vpe

import (
	"encoding/base64"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// EnvelopeHeader carries an envelope in Base64, beside a plain body.
const EnvelopeHeader = "X-Vpe-Envelope"

// Carrier is a request taken apart. It is an envelope alone, a wrapper of an envelope and its call,
// or a plain payload, whose envelope is in a header or missing.
type Carrier struct {
	Envelope jsontree.Value
	// Call is what came beside the envelope. It is the whole body if plain is set.
	Call     jsontree.Value
	Plain    bool
	Document jsontree.Value
}

// Unpack takes apart a request's body and its values of [EnvelopeHeader].
// Beside an error, it still returns what it could read.
func Unpack(text []byte, headers []string) (c Carrier, err error) {
	if len(text) == 0 {
		return c, MalformedEnvelope.Errorf("the body is empty; send an envelope, or the call with its envelope in x-vpe-envelope")
	}
	body, err := jsontree.Parse(string(text))
	switch {
	case err != nil:
		return c, MalformedEnvelope.Errorf("the body is not acceptable JSON: %v", err)
	case body.Kind() != jsontree.Object:
		return c, MalformedEnvelope.Errorf("the body must be an object, not %s", body.Kind())
	case !containsEnvelope(body):
		c.Call, c.Plain = body, true
		c.Envelope, err = fromHeader(headers)
		return c, err
	case len(headers) > 0:
		return c, MalformedEnvelope.Errorf("send one envelope: in the body or in x-vpe-envelope")
	case body.Get("vpe").Kind() == jsontree.Absent:
		return Carrier{Envelope: body}, nil
	}
	f := readFields(body, "the wrapper", MalformedEnvelope, []string{"vpe", "call", "document"})
	c = Carrier{Envelope: body.Get("vpe"), Call: f.nullable("call", jsontree.Object), Document: f.nullable("document", jsontree.String)}
	return c, f.err
}

// containsEnvelope ignores case, as a tool written in Go would.
func containsEnvelope(body jsontree.Value) bool {
	var nonce, signed bool
	for name := range body.Members() {
		switch jsontree.Fold(name) {
		case "vpe", "vpe_version":
			return true
		case "nonce":
			nonce = true
		case "signature", "signatures":
			signed = true
		}
	}
	return nonce && signed
}

func fromHeader(values []string) (none jsontree.Value, err error) {
	if len(values) == 0 {
		return none, MalformedEnvelope.Errorf("the request has no envelope, in its body or in x-vpe-envelope")
	}
	text, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_").Replace(strings.TrimRight(values[0], "=")))
	if err != nil || len(values) > 1 {
		return none, MalformedEnvelope.Errorf("x-vpe-envelope must be one envelope's JSON in Base64")
	}
	root, err := jsontree.Parse(string(text))
	if err != nil {
		return none, MalformedEnvelope.Errorf("x-vpe-envelope is not acceptable JSON: %v", err)
	}
	return root, nil
}
