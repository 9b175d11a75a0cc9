// Package envelope reads, verifies and writes SEAL envelopes.
//
// A client needs only [Sign]. A verifier calls [Parse], checks the token with a [TokenVerifier],
// finds the key that the token's session registered, and calls [Envelope.Verify].
//
// The signature covers three members, payload, security_token and timestamp, as one JSON object
// with sorted keys and no white space. It proves that the key's holder made this call with this
// token at this time. It does not cover container_id, any other member, or anything of the HTTP
// request around it. The verifier still has to check that the timestamp is fresh, that
// [Envelope.Digest] is new, and that policy allows the call.
package envelope

import (
	"crypto/ed25519"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Protocol is the one version of the wire format.
const Protocol = "seal/v1"

const formatName = "seal"

// Options says how the route that received an envelope reads it.
type Options struct {
	// Tool is the tool that the operator has named for the route, if any.
	Tool string
	// RefuseUnknown refuses members that the protocol does not define. They are unsigned,
	// so set it wherever the tool receives the whole envelope.
	RefuseUnknown bool
	// ISOTimestamp also accepts the ISO 8601 timestamp that the official SDKs send.
	ISOTimestamp bool
}

// Envelope is a well-formed envelope. Nothing in it can be trusted before Verify succeeds.
type Envelope struct {
	Token string
	// Signature is as the sender spelt it.
	Signature string
	// Timestamp is in Unix seconds.
	Timestamp int64
	// ContainerID is nil when the envelope has none.
	ContainerID *string
	Call        seal.Call
	// Digest is the SHA-256 of the signed bytes in the canonical form that [Sign] writes.
	// It is the same for every spelling of one envelope.
	Digest [32]byte
	// PayloadDigest is the SHA-256 of the payload's part of those bytes.
	PayloadDigest [32]byte

	signed    signedMembers
	canonical []byte
	signature [ed25519.SignatureSize]byte
}

var envelopeNames = []string{"protocol", "security_token", "signature", "payload", "timestamp", "container_id"}

func malformed(reason, format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reason, format, args...)
}

// Parse checks an envelope's form. Its error is a *[seal.Error] with code 1000 or 1001.
// The result shares memory with body.
func Parse(body string, options Options) (*Envelope, error) {
	root, err := jsontree.Parse(body)
	switch {
	case body == "":
		return nil, malformed("empty_body", "the body is empty; send a SEAL envelope")
	case err != nil:
		return nil, malformed("invalid_json", "the envelope is not acceptable JSON: %v", err)
	case root.Kind() != jsontree.Object:
		return nil, malformed("invalid_field", "the envelope must be an object, not %s", root.Kind())
	}
	if err := toolcall.CheckKeys(root, "the envelope", envelopeNames); err != nil {
		return nil, err
	}
	e := &Envelope{}
	if err := e.readMembers(root, options); err != nil {
		return nil, err
	}
	e.Call, err = toolcall.Read(e.signed.payload, options.Tool)
	if err != nil {
		return nil, err
	}
	e.Call.Format = formatName
	if !decodeSignature(&e.signature, e.Signature) {
		return nil, seal.Errorf(seal.InvalidSignature, "invalid_signature", "'signature' must be 64 bytes in Base64")
	}
	e.canonicalise()
	return e, nil
}

// Payload returns the payload as the sender spelt it.
func (e *Envelope) Payload() string { return e.signed.payload.Raw() }

func (e *Envelope) readMembers(root jsontree.Value, options Options) error {
	var missing []string
	need := func(name string) jsontree.Value {
		member := root.Get(name)
		if !member.IsSet() {
			missing = append(missing, "'"+name+"'")
		}
		return member
	}
	protocol := need("protocol")
	token := need("security_token")
	signature := need("signature")
	payload := need("payload")
	timestamp := need("timestamp")
	container := root.Get("container_id")
	switch {
	case missing != nil:
		return malformed("missing_field", "the envelope has no %s", strings.Join(missing, ", "))
	case protocol.Text() != Protocol:
		return malformed("unsupported_protocol", "'protocol' must be '%s'", Protocol)
	case token.Kind() != jsontree.String:
		return toolcall.WrongType("security_token", jsontree.String, token)
	case signature.Kind() != jsontree.String:
		return toolcall.WrongType("signature", jsontree.String, signature)
	case payload.Kind() != jsontree.Object:
		return toolcall.WrongType("payload", jsontree.Object, payload)
	case container.Kind() == jsontree.String:
		e.ContainerID = new(container.Text())
	case container.IsSet():
		return toolcall.WrongType("container_id", jsontree.String, container)
	}
	if options.RefuseUnknown {
		if err := refuseUnknown(root); err != nil {
			return err
		}
	}
	seconds, err := readTimestamp(timestamp, options.ISOTimestamp)
	e.Token = token.Text()
	e.Signature = signature.Text()
	e.Timestamp = seconds
	e.signed = signedMembers{payload: payload, token: token, timestamp: seconds}
	return err
}

func refuseUnknown(root jsontree.Value) error {
	for key := range root.Members() {
		if !slices.Contains(envelopeNames, key) {
			return malformed("unsigned_field", "the envelope's member %s is not signed, and the tool would receive it; remove it",
				seal.Quote(key))
		}
	}
	return nil
}

func readTimestamp(value jsontree.Value, acceptISO bool) (int64, error) {
	if acceptISO && value.Kind() == jsontree.String {
		moment, err := time.Parse(time.RFC3339Nano, value.Text())
		if err != nil {
			return 0, malformed("invalid_field", "'timestamp' must be Unix seconds, or a time such as 2026-01-31T12:00:00Z")
		}
		return moment.Unix(), nil
	}
	seconds, err := strconv.ParseInt(value.Raw(), 10, 64)
	if err != nil {
		return 0, malformed("invalid_field", "'timestamp' must be an integer: send Unix seconds")
	}
	return seconds, nil
}

func decodeSignature(into *[ed25519.SignatureSize]byte, text string) bool {
	text = strings.TrimSuffix(text, "==")
	encoding := base64.RawStdEncoding
	if strings.ContainsAny(text, "-_") {
		encoding = base64.RawURLEncoding
	}
	if len(text) != encoding.EncodedLen(len(into)) {
		return false
	}
	n, err := encoding.Decode(into[:], []byte(text))
	return err == nil && n == len(into)
}
