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
	// defaultTTL is the lifetime, in seconds, of an envelope that states none.
	defaultTTL = 300
	// maxSignatures bounds the work that one envelope can ask for.
	maxSignatures = 32
)

var envelopeNames = []string{
	"vpe_version", "prompt", "scope", "issuer", "audience", "doc_sha256", "iat", "ttl_seconds", "nonce", "counter",
	"cert_chain", "threshold", "signature", "signatures", "public_key", "sig_algorithm",
}

// envelope is well-formed. Nothing in it can be trusted before its signatures are checked.
type envelope struct {
	root                                     jsontree.Value
	prompt, issuer, audience, docHash, nonce string
	scope                                    scope
	issuedAt, counter                        *int64
	ttl                                      int64
	chain                                    jsontree.Value
	// threshold is 0 unless the envelope is for several signers.
	threshold  int64
	signatures []signature
	// ordered is the signed bytes in the ordered layout, which VPE's reference implementation uses.
	ordered []byte
}

// signature is one signature of an envelope. Only those of a group have a key id.
type signature struct {
	keyID string
	bytes []byte
}

// parse is stage 1: it checks the form of an envelope and of its signatures.
func parse(root jsontree.Value) (*envelope, error) {
	e, err := parseUnsigned(root)
	if err == nil {
		err = e.readSignatures()
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

func parseUnsigned(root jsontree.Value) (*envelope, error) {
	f := readFields(root, "the envelope", malformedEnvelope, envelopeNames)
	if given := f.of("vpe_version", jsontree.String); given.IsSet() && given.Text() != version {
		f.fail("'vpe_version' must be '%s'", version)
	}
	e := &envelope{
		root: root, prompt: f.text("prompt"), issuer: f.text("issuer"), audience: f.text("audience"),
		docHash: f.text("doc_sha256"), nonce: f.text("nonce"), issuedAt: f.integer("iat"), counter: f.integer("counter"),
		ttl: defaultTTL, chain: f.nullable("cert_chain", jsontree.Array),
	}
	f.need("nonce")
	f.nullable("public_key", jsontree.String)
	f.nullable("sig_algorithm", jsontree.String)
	if f.of("ttl_seconds", jsontree.Number).IsSet() {
		if e.ttl = *f.integer("ttl_seconds"); e.ttl < 1 {
			f.fail("'ttl_seconds' must be at least 1")
		}
	}
	if e.issuedAt == nil && e.counter == nil {
		f.fail("the envelope has neither 'iat' nor 'counter', so it could be replayed for ever; " +
			"the reference leaves 'iat' out of N-of-M and hardware-signed envelopes, so give those a counter")
	}
	if threshold := f.integer("threshold"); threshold != nil {
		if e.threshold = *threshold; e.threshold < 1 {
			f.fail("'threshold' must be at least 1")
		}
	}
	limits := f.of("scope", jsontree.Object)
	err := f.err
	if err == nil {
		e.scope, err = readScope(limits)
	}
	if err == nil {
		e.ordered, err = orderedBytes(root)
	}
	return e, err
}

// readSignatures fills in the envelope's signatures.
func (e *envelope) readSignatures() error {
	f := readFields(e.root, "the envelope", malformedEnvelope, nil)
	one, several := f.nullable("signature", jsontree.String), f.nullable("signatures", jsontree.Array)
	switch {
	case e.threshold == 0 && several.IsSet():
		f.need("threshold")
	case e.threshold == 0:
		f.need("signature")
	case one.IsSet():
		f.fail("an envelope with 'threshold' has 'signatures', and no 'signature'")
	case !several.IsSet() || several.IsEmpty():
		f.fail("the envelope has 'threshold' and no 'signatures'")
	}
	if f.err != nil {
		return f.err
	}
	if one.IsSet() {
		e.signatures = []signature{{bytes: lowerHex(one.Text())}}
	}
	for element := range several.Elements() {
		entry := readFields(element, "an entry of 'signatures'", malformedEnvelope, []string{"key_id", "sig"})
		s := signature{entry.text("key_id"), lowerHex(entry.text("sig"))}
		entry.need("key_id", "sig")
		if slices.ContainsFunc(e.signatures, func(other signature) bool { return other.keyID == s.keyID }) {
			entry.fail("the key_id %s is repeated", seal.Quote(s.keyID))
		}
		if e.signatures = append(e.signatures, s); len(e.signatures) > maxSignatures {
			entry.fail("the envelope has more than %d signatures", maxSignatures)
		}
		if entry.err != nil {
			return entry.err
		}
	}
	if slices.ContainsFunc(e.signatures, func(s signature) bool { return s.bytes == nil }) {
		return malformedSignature.errorf("a signature must be lower-case hex")
	}
	return nil
}

// clockSkew is how many seconds 'iat' may lie ahead.
const clockSkew = 30

// checkDocument refuses a document whose hash is not the signed one.
func (e *envelope) checkDocument(document []byte) error {
	if !strings.EqualFold(e.docHash, hashOf(document)) {
		return documentMismatch.errorf("the SHA-256 of the document is not the envelope's 'doc_sha256'")
	}
	return nil
}

// hashOf returns a document's SHA-256 as doc_sha256 gives it.
func hashOf(document []byte) string {
	digest := sha256.Sum256(document)
	return hex.EncodeToString(digest[:])
}

// signedScope returns the scope with each number in its signed form, so that policy cannot tell apart
// two spellings that have the same signature.
func (e *envelope) signedScope() []byte {
	var w encoder
	w.object(sortedMembers(e.root.Get("scope"), nil))
	return w.out
}

// scope is the limits that an envelope sets. Its other members are for policy.
type scope struct {
	tools []string
	// domains is nil where the scope leaves them to policy.
	domains            []string
	maxTokens, maxCost *float64
}

func readScope(object jsontree.Value) (scope, error) {
	if !object.IsSet() {
		return scope{}, nil
	}
	f := readFields(object, "'scope'", malformedEnvelope, nil)
	s := scope{f.texts("allowed_tools"), f.texts("allowed_domains"), f.amount("max_tokens"), f.amount("max_cost")}
	return s, f.err
}
