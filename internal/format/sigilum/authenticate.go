package sigilum

import (
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/seal"
)

// How many seconds 'created' may lie behind our clock, and ahead of it.
const (
	maxAge  = 300
	maxSkew = 30
)

// certificateBudget is the size of the cache of certificates, in bytes.
const certificateBudget = 4 << 20

// signedRequest is a request whose signature verifies. That says nothing yet of who owns the key.
type signedRequest struct {
	*profile
	parameters
	// target is the URL that was signed.
	target                    string
	bodyDigest, messageDigest [sha256.Size]byte
}

// authenticator checks signatures. It caches valid certificates, which saves one of two signature checks.
type authenticator struct{ certificates *cache.Cache[*certificate] }

// newAuthenticator returns an Authenticator with an empty cache.
func newAuthenticator() authenticator {
	return authenticator{cache.New[*certificate](certificateBudget)}
}

// authenticate runs the checks in the order of Sigilum's Go SDK. The request may have been signed for any of targets.
func (a authenticator) authenticate(r *http.Request, targets []string, body []byte, now time.Time) (*signedRequest, error) {
	p, err := readProfile(r.Header)
	if err != nil {
		return nil, err
	}
	if p.input == "" || p.signature == "" {
		return nil, refuse("SIG_MISSING_SIGNATURE_HEADERS",
			"the request lacks %s or %s; sign it, and under HTTP ext_authz list Sigilum's headers in allowed_headers", inputHeader, signatureHeader)
	}
	s := &signedRequest{profile: p, bodyDigest: sha256.Sum256(body)}
	if s.parameters, err = readParameters(p.input); err != nil {
		return nil, err
	}
	if clock := now.Unix(); s.created < clock-maxAge || s.created > clock+maxSkew {
		return nil, refuse("SIG_TIMESTAMP_OUT_OF_RANGE",
			"'created' %d is more than %d s behind our clock, %d, or %d s ahead; sign just before sending", s.created, maxAge, clock, maxSkew)
	}
	signature, err := readSignature(p.signature)
	if err != nil {
		return nil, err
	}
	cert, err := a.certificate(p.cert, now)
	if err != nil {
		return nil, err
	}
	covered := p.covered(len(body) > 0)
	if err := s.checkHeaders(cert, componentList(covered), len(body) > 0); err != nil {
		return nil, err
	}
	for _, target := range targets {
		if base := p.base(r.Method, target, covered); ed25519.Verify(cert.key, base, signature) {
			s.target, s.messageDigest = target, sha256.Sum256(base)
			return s, nil
		}
	}
	return nil, refuse("SIG_VERIFICATION_FAILED",
		"the signature is not that of this %s request to %s; sign the URL as it is sent, and let no proxy rewrite it",
		seal.Quote(r.Method), seal.Quote(targets[0]))
}

func (a authenticator) certificate(header string, now time.Time) (cert *certificate, err error) {
	cert, known := a.certificates.Get(header)
	if !known {
		if cert, err = readCertificate(header); err != nil {
			return nil, err
		}
		a.certificates.Put(header, cert, 2*len(header))
	}
	return cert, cert.checkExpiry(now)
}

// checkHeaders compares the headers with the certificate, with the list of signed components, and with the body.
func (s *signedRequest) checkHeaders(cert *certificate, components string, hasBody bool) error {
	switch {
	case s.namespace != cert.Namespace:
		return refuse("SIG_NAMESPACE_MISMATCH", "%s is %s, and the certificate is for '%s'", namespaceHeader, seal.Quote(s.namespace), cert.Namespace)
	case s.subject == "":
		return refuse("SIG_SUBJECT_MISSING", "the request has no %s", subjectHeader)
	case !strings.Contains(s.components, `"`+subjectHeader+`"`):
		return refuse("SIG_SUBJECT_COMPONENT_MISSING", "the signature does not cover %s", subjectHeader)
	case s.components != components:
		return refuse("SIG_SIGNED_COMPONENTS_INVALID", "the signature of this request must cover exactly (%s)", components)
	case s.key == "":
		return refuse("SIG_KEY_HEADER_MISSING", "the request has no %s", keyHeader)
	case s.key != cert.PublicKey:
		return refuse("SIG_KEY_MISMATCH", "%s is not the certificate's key", keyHeader)
	case s.keyID != cert.KeyID:
		return refuse("SIG_KEY_ID_MISMATCH", "'keyid' is not the certificate's, %s", cert.KeyID)
	case hasBody && subtle.ConstantTimeCompare([]byte(s.digest), []byte(digestText(s.bodyDigest))) != 1:
		return refuse("SIG_CONTENT_DIGEST_MISMATCH", "%s is not the SHA-256 of the body, which is %s", digestHeader, digestText(s.bodyDigest))
	}
	if err := s.checkNames(); err != nil {
		return refuse("AUTH_IDENTITY_INVALID", "%v", err)
	}
	return nil
}

// checkNames refuses free text that a rule, a log or a terminal would not see as it is.
func (p *profile) checkNames() error {
	for _, f := range []field{{subjectHeader, &p.subject}, {agentIDHeader, &p.agentID}} {
		if err := principal.CheckName(*f.value); err != nil && *f.value != "" {
			return fmt.Errorf("%s %w", f.name, err)
		}
	}
	return nil
}

// bareSignature returns the signature's Base64, without the header's label.
func (s *signedRequest) bareSignature() string {
	return strings.Trim(strings.TrimPrefix(s.signature, label), ":")
}
