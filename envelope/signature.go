package envelope

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope/internal/edverify"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// signedMembers is what a signature covers.
type signedMembers struct {
	payload, token jsontree.Value
	timestamp      int64
}

// encode returns the signed bytes, and the payload's part of them.
func (m signedMembers) encode(style jsontree.Style) (message, payload []byte) {
	const (
		opening        = `{"payload":`
		roomForTheRest = 64 // the names, the punctuation and the timestamp
	)
	message = append(make([]byte, 0, len(m.payload.Raw())+len(m.token.Raw())+roomForTheRest), opening...)
	message = m.payload.AppendSorted(message, style)
	payload = message[len(opening):]
	message = m.token.AppendSorted(append(message, `,"security_token":`...), style)
	message = strconv.AppendInt(append(message, `,"timestamp":`...), m.timestamp, 10)
	return append(message, '}'), payload
}

func (e *Envelope) canonicalise() {
	message, payload := e.signed.encode(jsontree.Style{})
	e.canonical = message
	e.Digest = sha256.Sum256(message)
	e.PayloadDigest = sha256.Sum256(payload)
}

// otherStyles are how real clients differ from the canonical form: Go and Python escape more,
// and JavaScript sorts by UTF-16 unit.
var otherStyles = []jsontree.Style{{WireStrings: true}, {UTF16Order: true}, {WireStrings: true, UTF16Order: true}}

// Verify checks the signature under the session's key. Its error is a *[seal.Error] with code 1002.
func (e *Envelope) Verify(key ed25519.PublicKey) error {
	valid := func(message []byte) bool { return edverify.Verify(key, message, e.signature[:]) }
	if valid(e.canonical) {
		return nil
	}
	tried := [][]byte{e.canonical}
	for _, style := range otherStyles {
		message, _ := e.signed.encode(style)
		if slices.ContainsFunc(tried, func(other []byte) bool { return bytes.Equal(other, message) }) {
			continue
		}
		if valid(message) {
			return nil
		}
		tried = append(tried, message)
	}
	return seal.Errorf(seal.SignatureVerificationFailed, "bad_signature",
		"the signature does not verify under the session's key; sign payload, security_token and timestamp "+
			"with sorted keys and no white space, and change nothing afterwards")
}

// Sign returns an envelope, as JSON, that carries payload, a JSON object. A verifier accepts
// each envelope once, so give two equal calls within one second different JSON-RPC ids.
func Sign(key ed25519.PrivateKey, token string, payload []byte, at time.Time) ([]byte, error) {
	if len(key) != ed25519.PrivateKeySize {
		return nil, errors.New("the key is no Ed25519 private key")
	}
	call, err := jsontree.Parse(string(payload))
	if err != nil {
		return nil, fmt.Errorf("the payload is not acceptable JSON: %w", err)
	}
	if call.Kind() != jsontree.Object {
		return nil, fmt.Errorf("the payload must be an object, not %s", call.Kind())
	}
	quotedToken, err := jsontree.Parse(string(jsontree.AppendString(nil, token)))
	if err != nil {
		return nil, fmt.Errorf("the token: %w", err)
	}
	message, _ := signedMembers{payload: call, token: quotedToken, timestamp: at.Unix()}.encode(jsontree.Style{})
	signature := ed25519.Sign(key, message)
	message = append(message[:len(message)-1], `,"protocol":"`+Protocol+`","signature":"`...)
	return append(base64.StdEncoding.AppendEncode(message, signature), `"}`...), nil
}
