package vpe

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	version = "1.0"
	// DefaultTTL is the lifetime, in seconds, of an envelope that states none.
	DefaultTTL = 300
	// MaxSignatures bounds the work that one envelope can ask for.
	MaxSignatures = 32
)

var envelopeNames = []string{
	"vpe_version", "prompt", "scope", "issuer", "audience", "doc_sha256", "iat", "ttl_seconds", "nonce", "counter",
	"cert_chain", "threshold", "signature", "signatures", "public_key", "sig_algorithm",
}

// Envelope is well-formed. Nothing in it can be trusted before its signatures are checked.
type Envelope struct {
	Root                                     jsontree.Value
	Prompt, Issuer, Audience, DocHash, Nonce string
	Scope                                    Scope
	IssuedAt, Counter                        *int64
	TTL                                      int64
	Chain                                    jsontree.Value
	// Threshold is 0 unless the envelope is for several signers.
	Threshold  int64
	Signatures []signature
	// Ordered is the signed bytes in the ordered layout, which VPE's reference implementation uses.
	Ordered []byte
}

// signature is one signature of an envelope. Only those of a group have a key id.
type signature struct {
	KeyID string
	Bytes []byte
}

// Parse is stage 1: it checks the form of an envelope and of its signatures.
func Parse(root jsontree.Value) (*Envelope, error) {
	e, err := parseUnsigned(root)
	if err == nil {
		err = e.ReadSignatures()
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

func parseUnsigned(root jsontree.Value) (*Envelope, error) {
	f := readFields(root, "the envelope", MalformedEnvelope, envelopeNames)
	if given := f.ofKind("vpe_version", jsontree.String); given.IsSet() && given.Text() != version {
		f.fail("'vpe_version' must be '%s'", version)
	}
	e := &Envelope{
		Root: root, Prompt: f.text("prompt"), Issuer: f.text("issuer"), Audience: f.text("audience"),
		DocHash: f.text("doc_sha256"), Nonce: f.text("nonce"), IssuedAt: f.integer("iat"), Counter: f.integer("counter"),
		TTL: DefaultTTL, Chain: f.nullable("cert_chain", jsontree.Array),
	}
	f.require("nonce")
	f.nullable("public_key", jsontree.String)
	f.nullable("sig_algorithm", jsontree.String)
	if f.ofKind("ttl_seconds", jsontree.Number).IsSet() {
		e.TTL = *f.integer("ttl_seconds")
		if e.TTL < 1 {
			f.fail("'ttl_seconds' must be at least 1")
		}
	}
	if e.IssuedAt == nil && e.Counter == nil {
		f.fail("the envelope has neither 'iat' nor 'counter', so it could be replayed for ever; " +
			"the reference leaves 'iat' out of N-of-M and hardware-signed envelopes, so give those a counter")
	}
	if threshold := f.integer("threshold"); threshold != nil {
		e.Threshold = *threshold
		if e.Threshold < 1 {
			f.fail("'threshold' must be at least 1")
		}
	}
	limits := f.ofKind("scope", jsontree.Object)
	err := f.err
	if err == nil {
		e.Scope, err = readScope(limits)
	}
	if err == nil {
		e.Ordered, err = OrderedBytes(root)
	}
	return e, err
}

// ReadSignatures fills in the envelope's signatures.
func (e *Envelope) ReadSignatures() error {
	f := readFields(e.Root, "the envelope", MalformedEnvelope, nil)
	one, several := f.nullable("signature", jsontree.String), f.nullable("signatures", jsontree.Array)
	switch {
	case e.Threshold == 0 && several.IsSet():
		f.require("threshold")
	case e.Threshold == 0:
		f.require("signature")
	case one.IsSet():
		f.fail("an envelope with 'threshold' has 'signatures', and no 'signature'")
	case !several.IsSet() || several.IsEmpty():
		f.fail("the envelope has 'threshold' and no 'signatures'")
	}
	if f.err != nil {
		return f.err
	}
	if one.IsSet() {
		e.Signatures = []signature{{Bytes: lowerHex(one.Text())}}
	}
	for element := range several.Elements() {
		entry := readFields(element, "an entry of 'signatures'", MalformedEnvelope, []string{"key_id", "sig"})
		s := signature{entry.text("key_id"), lowerHex(entry.text("sig"))}
		entry.require("key_id", "sig")
		if slices.ContainsFunc(e.Signatures, func(other signature) bool { return other.KeyID == s.KeyID }) {
			entry.fail("the key_id %s is repeated", seal.Quote(s.KeyID))
		}
		e.Signatures = append(e.Signatures, s)
		if len(e.Signatures) > MaxSignatures {
			entry.fail("the envelope has more than %d signatures", MaxSignatures)
		}
		if entry.err != nil {
			return entry.err
		}
	}
	if slices.ContainsFunc(e.Signatures, func(s signature) bool { return s.Bytes == nil }) {
		return MalformedSignature.Errorf("a signature must be lower-case hex")
	}
	return nil
}

// ClockSkew is how many seconds 'iat' may lie ahead.
const ClockSkew = 30

// CheckDocument refuses a document whose hash is not the signed one.
func (e *Envelope) CheckDocument(document []byte) error {
	if !strings.EqualFold(e.DocHash, HashOf(document)) {
		return documentMismatch.Errorf("the SHA-256 of the document is not the envelope's 'doc_sha256'")
	}
	return nil
}

// HashOf returns a document's SHA-256 as doc_sha256 gives it.
func HashOf(document []byte) string {
	digest := sha256.Sum256(document)
	return hex.EncodeToString(digest[:])
}

// SignedScope returns the scope with each number in its signed form, so that policy cannot tell apart
// two spellings that have the same signature.
func (e *Envelope) SignedScope() []byte {
	var w encoder
	w.object(sortedMembers(e.Root.Get("scope"), nil))
	return w.out
}

// Scope is the limits that an envelope sets. Its other members are for policy.
type Scope struct {
	Tools []string
	// Domains is nil where the scope leaves them to policy.
	Domains            []string
	MaxTokens, MaxCost *float64
}

func readScope(object jsontree.Value) (Scope, error) {
	if !object.IsSet() {
		return Scope{}, nil
	}
	f := readFields(object, "'scope'", MalformedEnvelope, nil)
	s := Scope{f.texts("allowed_tools"), f.texts("allowed_domains"), f.amount("max_tokens"), f.amount("max_cost")}
	return s, f.err
}
