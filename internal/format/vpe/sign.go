package vpe

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Draft is what an envelope says.
type Draft struct {
	Issuer, Audience string
	// Prompt is free text, or the call as JSON: {"tool":…,"arguments":{…}}, or a JSON-RPC message.
	Prompt string
	// Scope is a JSON object. Without "allowed_tools" it allows no call.
	Scope json.RawMessage
	// IssuedAt is now by default, TTL five minutes, and Nonce random.
	IssuedAt time.Time
	TTL      time.Duration
	Nonce    string
	// Counter, if set, must be above the last one of this issuer and audience.
	Counter *int64

	// The rest are for the command line: a document's hash, a certificate chain, the sorted layout,
	// and the number of signers that a group needs with this signer's name in it.
	DocHash   string
	Chain     json.RawMessage
	Sorted    bool
	Threshold int64
	KeyID     string
}

// Sign returns an envelope in the ordered layout. The key is an Ed25519 or P-256 one.
func Sign(draft Draft, private crypto.Signer) ([]byte, error) {
	s, err := SignerOf(private)
	if err != nil {
		return nil, err
	}
	return draft.SignWith(context.Background(), s)
}

// Signer signs whole messages, wherever its key is.
type Signer struct {
	Key
	Sign func(ctx context.Context, message []byte) ([]byte, error)
}

// SignerOf wraps an Ed25519 or P-256 private key.
func SignerOf(private crypto.Signer) (*Signer, error) {
	k, err := KeyOf(private.Public())
	return &Signer{k, func(_ context.Context, message []byte) ([]byte, error) {
		if k.p256 != nil {
			return private.Sign(rand.Reader, doubleDigest(message), crypto.SHA256)
		}
		return private.Sign(rand.Reader, message, crypto.Hash(0))
	}}, err
}

func (s *Signer) signHex(ctx context.Context, message []byte) (string, error) {
	signature, err := s.Sign(ctx, message)
	return hex.EncodeToString(signature), err
}

// RandomHex returns size random bytes in hex.
func RandomHex(size int) string {
	raw := make([]byte, size)
	rand.Read(raw)
	return hex.EncodeToString(raw)
}

// SignWith returns the signed envelope.
func (d *Draft) SignWith(ctx context.Context, s *Signer) ([]byte, error) {
	e, err := d.unsigned(s)
	if err != nil {
		return nil, err
	}
	if d.Threshold != 0 {
		return Cosign(ctx, e, s, d.KeyID)
	}
	message := e.Ordered
	if d.Sorted {
		message = e.SortedBytes()
		if message == nil {
			return nil, MalformedEnvelope.Errorf("the sorted layout holds only numbers that fit a double")
		}
	}
	signature, err := s.signHex(ctx, message)
	if err != nil {
		return nil, err
	}
	text := e.Ordered
	if !d.Sorted && !e.Chain.IsSet() {
		// The reference's second verifier requires the member. The ordered layout does not sign a null one.
		text = withMembers(text, `"cert_chain":null`)
	}
	if s.Algorithm() == AlgP256 {
		return withMembers(text, `"signature":"%s","sig_algorithm":"%s"`, signature, AlgP256), nil
	}
	return withMembers(text, `"signature":"%s"`, signature), nil
}

// unsigned returns the draft as a verifier will read it.
func (d *Draft) unsigned(s *Signer) (*Envelope, error) {
	switch {
	case !utf8.ValidString(d.Issuer) || !utf8.ValidString(d.Audience) || !utf8.ValidString(d.Prompt) || !utf8.ValidString(d.Nonce):
		return nil, MalformedEnvelope.Errorf("the issuer, audience, prompt and nonce must be UTF-8")
	case s.Algorithm() != AlgEd25519 && (d.Sorted || d.Chain != nil):
		return nil, MalformedEnvelope.Errorf("the sorted layout and chains need an Ed25519 key")
	case d.Sorted && (d.Chain != nil || d.Threshold != 0), d.Chain != nil && d.Threshold != 0:
		return nil, MalformedEnvelope.Errorf("choose one of the sorted layout, a chain and several signers")
	case d.TTL%time.Second != 0:
		return nil, MalformedEnvelope.Errorf("the lifetime must be whole seconds")
	}
	members := map[string]any{
		"prompt": d.Prompt, "issuer": d.Issuer, "audience": d.Audience, "doc_sha256": d.DocHash, "nonce": cmp.Or(d.Nonce, RandomHex(16)),
		"iat": cmp.Or(d.IssuedAt, time.Now()).Unix(), "ttl_seconds": cmp.Or(int64(d.TTL/time.Second), DefaultTTL),
		"counter": d.Counter, "cert_chain": d.Chain,
	}
	if d.Scope != nil {
		members["scope"] = d.Scope
	}
	if d.Threshold != 0 {
		members["threshold"] = d.Threshold
	}
	text, err := json.Marshal(members)
	if err != nil {
		return nil, MalformedEnvelope.Errorf("the scope is not JSON: %v", errors.Unwrap(err))
	}
	e, err := ReadUnsigned(text)
	if err == nil {
		_, err = CallInPrompt(e, "")
	}
	if err != nil {
		return nil, err
	}
	// What goes on the wire is the ordered form, with the defaults that the sorted layout then signs too.
	return ReadUnsigned(e.Ordered)
}

// ReadUnsigned reads an envelope's JSON, and leaves its signatures unread.
func ReadUnsigned(text []byte) (*Envelope, error) {
	root, err := jsontree.Parse(string(text))
	if err != nil {
		return nil, MalformedEnvelope.Errorf("the envelope is not acceptable JSON: %v", err)
	}
	return parseUnsigned(root)
}

// withMembers returns the text of a non-empty JSON object with more members at its end.
func withMembers(object []byte, format string, args ...any) []byte {
	return fmt.Appendf(slices.Clone(object[:len(object)-1]), ","+format+"}", args...)
}

// Cosign returns the envelope with its signatures and one more.
func Cosign(ctx context.Context, e *Envelope, s *Signer, keyID string) ([]byte, error) {
	type written struct {
		KeyID string `json:"key_id"`
		Sig   string `json:"sig"`
	}
	switch {
	case e.Threshold == 0:
		return nil, MalformedEnvelope.Errorf("the envelope has no 'threshold', so it is for one signer")
	case s.Algorithm() != AlgEd25519:
		return nil, MalformedEnvelope.Errorf("each of several signers needs an Ed25519 key")
	case keyID == "":
		return nil, MalformedEnvelope.Errorf("each of several signers needs a key id")
	}
	var all []written
	for _, earlier := range e.Signatures {
		if earlier.KeyID == keyID {
			return nil, MalformedEnvelope.Errorf("%s has signed already", seal.Quote(keyID))
		}
		all = append(all, written{earlier.KeyID, hex.EncodeToString(earlier.Bytes)})
	}
	signature, err := s.signHex(ctx, e.Ordered)
	if err != nil {
		return nil, err
	}
	list, err := json.Marshal(append(all, written{keyID, signature}))
	return withMembers(e.Ordered, `"signatures":%s`, list), err
}

// HMACSigner signs with a shared secret.
func HMACSigner(secret Key) *Signer {
	return &Signer{secret, func(_ context.Context, message []byte) ([]byte, error) { return mac(secret.secret, message), nil }}
}
