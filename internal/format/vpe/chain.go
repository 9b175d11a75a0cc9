package vpe

import (
	"fmt"
	"slices"
	"strings"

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
	matchesParent := func(pattern string) bool { return wildcard.Match(pattern, parent.subject) }
	switch {
	case c.issuer != parent.subject || !c.issuerKey.ed25519.Equal(parent.subjectKey.ed25519):
		return "names another issuer than the one that must sign it"
	case !parent.subjectKey.verifies(c.signed, c.signature):
		return "is not signed by its issuer"
	case depth > 2 && !slices.ContainsFunc(a.intermediates, matchesParent):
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
