package vpe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/wildcard"
	"github.com/seal-pdp/seal-pdp/seal"
)

// anchor says which chains from a root key count. A certificate has no mark that makes it an
// authority, so without intermediates any holder of one could certify others.
type anchor struct {
	maxDepth      int
	intermediates []string
	// revoked holds serials and public keys, in lower case.
	revoked map[string]bool
}

var (
	certificateSlots = []slot{
		{"cert_version", `"1.0"`}, {"subject_id", ""}, {"subject_public_key", ""}, {"issuer_id", ""}, {"issuer_public_key", ""},
		{"serial", ""}, {"not_before", ""}, {"not_after", ""}, {"metadata", "{}"},
	}
	certificateNames = []string{
		"cert_version", "subject_id", "subject_public_key", "issuer_id", "issuer_public_key", "serial", "not_before", "not_after", "metadata", "signature",
	}
)

type certificate struct {
	subject, issuer, serial string
	subjectKey, issuerKey   key
	notBefore, notAfter     *int64
	signed, signature       []byte
}

func readCertificate(object jsontree.Value, what string) (*certificate, error) {
	f := readFields(object, what, certChainInvalid, certificateNames)
	f.need("subject_id", "subject_public_key", "issuer_id", "issuer_public_key", "serial", "not_before", "not_after", "signature")
	if given := f.of("cert_version", jsontree.String); given.IsSet() && given.Text() != version {
		f.fail("'cert_version' in %s must be '%s'", what, version)
	}
	f.of("metadata", jsontree.Object)
	readKey := func(name string) key {
		k, err := parsePublic(algEd25519, f.text(name))
		if err != nil {
			f.fail("'%s' in %s %v", name, what, err)
		}
		return k
	}
	c := &certificate{
		subject: f.text("subject_id"), issuer: f.text("issuer_id"), serial: f.text("serial"),
		subjectKey: readKey("subject_public_key"), issuerKey: readKey("issuer_public_key"),
		notBefore: f.integer("not_before"), notAfter: f.integer("not_after"), signature: lowerHex(f.text("signature")),
	}
	if f.err == nil {
		c.signed, f.err = inSlots(object, certificateSlots)
	}
	return c, f.err
}

// leafKey walks the envelope's chain from the root, and returns the key that it gives the issuer.
func (a *anchor) leafKey(root key, e *envelope, now int64) (key, error) {
	var parent *certificate
	depth := 0
	for object := range e.chain.Elements() {
		if depth++; depth > a.maxDepth {
			return key{}, certChainInvalid.errorf("the chain has more than the %d certificates that its anchor allows", a.maxDepth)
		}
		what := fmt.Sprintf("certificate %d", depth)
		c, err := readCertificate(object, what)
		if err != nil {
			return key{}, err
		}
		if parent == nil {
			if !c.subjectKey.ed25519.Equal(root.ed25519) {
				return key{}, certChainInvalid.errorf("the chain does not start at an anchor of the issuer %s", seal.Quote(e.issuer))
			}
			parent = c
		}
		if fault := a.linkFault(parent, c, depth, now); fault != "" {
			return key{}, certChainInvalid.errorf("%s, of %s, %s", what, seal.Quote(c.subject), fault)
		}
		parent = c
	}
	switch {
	case parent == nil:
		return key{}, certChainInvalid.errorf("the issuer %s signs through a chain, and the envelope has no 'cert_chain'", seal.Quote(e.issuer))
	case parent.subject != e.issuer:
		return key{}, certChainInvalid.errorf("the chain ends at %s, and the envelope's issuer is %s", seal.Quote(parent.subject), seal.Quote(e.issuer))
	}
	return parent.subjectKey, nil
}

func (a *anchor) linkFault(parent, c *certificate, depth int, now int64) string {
	switch {
	case c.issuer != parent.subject || !c.issuerKey.ed25519.Equal(parent.subjectKey.ed25519):
		return "names another issuer than the one that must sign it"
	case !parent.subjectKey.verifies(c.signed, c.signature):
		return "is not signed by its issuer"
	case depth > 2 && !slices.ContainsFunc(a.intermediates, func(pattern string) bool { return wildcard.Match(pattern, parent.subject) }):
		return "is signed by " + seal.Quote(parent.subject) + ", which is not among the anchor's intermediates"
	case now < *c.notBefore:
		return "is not yet valid"
	case now >= *c.notAfter:
		return "has expired"
	case a.revoked[strings.ToLower(c.serial)] || a.revoked[c.subjectKey.public()]:
		return "is revoked"
	}
	return ""
}
