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
	docHash   string
	chain     json.RawMessage
	sorted    bool
	threshold int64
	keyID     string
}

// Sign returns an envelope in the ordered layout. The key is an Ed25519 or P-256 one.
func Sign(draft Draft, private crypto.Signer) ([]byte, error) {
	s, err := signerOf(private)
	if err != nil {
		return nil, err
	}
	return draft.sign(context.Background(), s)
}

// signer signs whole messages, wherever its key is.
type signer struct {
	key
	sign func(ctx context.Context, message []byte) ([]byte, error)
}

// signerOf wraps an Ed25519 or P-256 private key.
func signerOf(private crypto.Signer) (*signer, error) {
	k, err := keyOf(private.Public())
	return &signer{k, func(_ context.Context, message []byte) ([]byte, error) {
		if k.p256 != nil {
			return private.Sign(rand.Reader, doubleDigest(message), crypto.SHA256)
		}
		return private.Sign(rand.Reader, message, crypto.Hash(0))
	}}, err
}

func (s *signer) signHex(ctx context.Context, message []byte) (string, error) {
	signature, err := s.sign(ctx, message)
	return hex.EncodeToString(signature), err
}

// randomHex returns size random bytes in hex.
func randomHex(size int) string {
	raw := make([]byte, size)
	rand.Read(raw)
	return hex.EncodeToString(raw)
}

// sign returns the signed envelope.
func (d *Draft) sign(ctx context.Context, s *signer) ([]byte, error) {
	e, err := d.unsigned(s)
	if err != nil {
		return nil, err
	}
	if d.threshold != 0 {
		return cosign(ctx, e, s, d.keyID)
	}
	message := e.ordered
	if d.sorted {
		if message = e.sortedBytes(); message == nil {
			return nil, malformedEnvelope.errorf("the sorted layout holds only numbers that fit a double")
		}
	}
	signature, err := s.signHex(ctx, message)
	if err != nil {
		return nil, err
	}
	text := e.ordered
	if !d.sorted && !e.chain.IsSet() {
		// The reference's second verifier requires the member. The ordered layout does not sign a null one.
		text = withMembers(text, `"cert_chain":null`)
	}
	if s.algorithm() == algP256 {
		return withMembers(text, `"signature":"%s","sig_algorithm":"%s"`, signature, algP256), nil
	}
	return withMembers(text, `"signature":"%s"`, signature), nil
}

// unsigned returns the draft as a verifier will read it.
func (d *Draft) unsigned(s *signer) (*envelope, error) {
	switch {
	case !utf8.ValidString(d.Issuer) || !utf8.ValidString(d.Audience) || !utf8.ValidString(d.Prompt) || !utf8.ValidString(d.Nonce):
		return nil, malformedEnvelope.errorf("the issuer, audience, prompt and nonce must be UTF-8")
	case s.algorithm() != algEd25519 && (d.sorted || d.chain != nil):
		return nil, malformedEnvelope.errorf("the sorted layout and chains need an Ed25519 key")
	case d.sorted && (d.chain != nil || d.threshold != 0), d.chain != nil && d.threshold != 0:
		return nil, malformedEnvelope.errorf("choose one of the sorted layout, a chain and several signers")
	case d.TTL%time.Second != 0:
		return nil, malformedEnvelope.errorf("the lifetime must be whole seconds")
	}
	members := map[string]any{
		"prompt": d.Prompt, "issuer": d.Issuer, "audience": d.Audience, "doc_sha256": d.docHash, "nonce": cmp.Or(d.Nonce, randomHex(16)),
		"iat": cmp.Or(d.IssuedAt, time.Now()).Unix(), "ttl_seconds": cmp.Or(int64(d.TTL/time.Second), defaultTTL),
		"counter": d.Counter, "cert_chain": d.chain,
	}
	if d.Scope != nil {
		members["scope"] = d.Scope
	}
	if d.threshold != 0 {
		members["threshold"] = d.threshold
	}
	text, err := json.Marshal(members)
	if err != nil {
		return nil, malformedEnvelope.errorf("the scope is not JSON: %v", errors.Unwrap(err))
	}
	e, err := readUnsigned(text)
	if err == nil {
		_, err = callInPrompt(e, "")
	}
	if err != nil {
		return nil, err
	}
	// What goes on the wire is the ordered form, with the defaults that the sorted layout then signs too.
	return readUnsigned(e.ordered)
}

// readUnsigned reads an envelope's JSON, and leaves its signatures unread.
func readUnsigned(text []byte) (*envelope, error) {
	root, err := jsontree.Parse(string(text))
	if err != nil {
		return nil, malformedEnvelope.errorf("the envelope is not acceptable JSON: %v", err)
	}
	return parseUnsigned(root)
}

// withMembers returns the text of a non-empty JSON object with more members at its end.
func withMembers(object []byte, format string, args ...any) []byte {
	return fmt.Appendf(slices.Clone(object[:len(object)-1]), ","+format+"}", args...)
}

// cosign returns the envelope with its signatures and one more.
func cosign(ctx context.Context, e *envelope, s *signer, keyID string) ([]byte, error) {
	type written struct {
		KeyID string `json:"key_id"`
		Sig   string `json:"sig"`
	}
	switch {
	case e.threshold == 0:
		return nil, malformedEnvelope.errorf("the envelope has no 'threshold', so it is for one signer")
	case s.algorithm() != algEd25519:
		return nil, malformedEnvelope.errorf("each of several signers needs an Ed25519 key")
	case keyID == "":
		return nil, malformedEnvelope.errorf("each of several signers needs a key id")
	}
	var all []written
	for _, earlier := range e.signatures {
		if earlier.keyID == keyID {
			return nil, malformedEnvelope.errorf("%s has signed already", seal.Quote(keyID))
		}
		all = append(all, written{earlier.keyID, hex.EncodeToString(earlier.bytes)})
	}
	signature, err := s.signHex(ctx, e.ordered)
	if err != nil {
		return nil, err
	}
	list, err := json.Marshal(append(all, written{keyID, signature}))
	return withMembers(e.ordered, `"signatures":%s`, list), err
}

// hmacSigner signs with a shared secret.
func hmacSigner(secret key) *signer {
	return &signer{secret, func(_ context.Context, message []byte) ([]byte, error) { return mac(secret.secret, message), nil }}
}
