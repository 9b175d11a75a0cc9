package verifier

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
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
func (a *anchor) leafKey(root vpe.Key, e *vpe.Envelope, now int64) (vpe.Key, error) {
	var parent *vpe.Certificate
	depth := 0
	for object := range e.Chain.Elements() {
		if depth++; depth > a.maxDepth {
			return vpe.Key{}, vpe.CertChainInvalid.Errorf("the chain has more than the %d certificates that its anchor allows", a.maxDepth)
		}
		what := fmt.Sprintf("certificate %d", depth)
		c, err := vpe.ReadCertificate(object, what)
		if err != nil {
			return vpe.Key{}, err
		}
		if parent == nil {
			if !c.SubjectKey.Ed25519.Equal(root.Ed25519) {
				return vpe.Key{}, vpe.CertChainInvalid.Errorf("the chain does not start at an anchor of the issuer %s", seal.Quote(e.Issuer))
			}
			parent = c
		}
		if fault := a.linkFault(parent, c, depth, now); fault != "" {
			return vpe.Key{}, vpe.CertChainInvalid.Errorf("%s, of %s, %s", what, seal.Quote(c.Subject), fault)
		}
		parent = c
	}
	switch {
	case parent == nil:
		return vpe.Key{}, vpe.CertChainInvalid.Errorf("the issuer %s signs through a chain, and the envelope has no 'cert_chain'",
			seal.Quote(e.Issuer))
	case parent.Subject != e.Issuer:
		return vpe.Key{}, vpe.CertChainInvalid.Errorf("the chain ends at %s, and the envelope's issuer is %s",
			seal.Quote(parent.Subject), seal.Quote(e.Issuer))
	}
	return parent.SubjectKey, nil
}

func (a *anchor) linkFault(parent, c *vpe.Certificate, depth int, now int64) string {
	matchesParent := func(glob string) bool { return pattern.Match(glob, parent.Subject) }
	switch {
	case c.Issuer != parent.Subject || !c.IssuerKey.Ed25519.Equal(parent.SubjectKey.Ed25519):
		return "names another issuer than the one that must sign it"
	case !parent.SubjectKey.Verifies(c.Signed, c.Signature):
		return "is not signed by its issuer"
	case depth > 2 && !slices.ContainsFunc(a.intermediates, matchesParent):
		return "is signed by " + seal.Quote(parent.Subject) + ", which is not among the anchor's intermediates"
	case now < *c.NotBefore:
		return "is not yet valid"
	case now >= *c.NotAfter:
		return "has expired"
	case a.revoked[strings.ToLower(c.Serial)] || a.revoked[c.SubjectKey.Public()]:
		return "is revoked"
	}
	return ""
}
