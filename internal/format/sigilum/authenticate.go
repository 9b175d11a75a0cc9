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
	MaxAge  = 300
	MaxSkew = 30
)

// certificateBudget is the size of the cache of certificates, in bytes.
const certificateBudget = 4 << 20

// SignedRequest is a request whose signature verifies. That says nothing yet of who owns the key.
type SignedRequest struct {
	*Profile
	Parameters
	// target is the URL that was signed.
	target                    string
	BodyDigest, MessageDigest [sha256.Size]byte
}

// Authenticator checks signatures. It caches valid certificates, which saves one of two signature checks.
type Authenticator struct{ certificates *cache.Cache[*Certificate] }

// NewAuthenticator returns an Authenticator with an empty cache.
func NewAuthenticator() Authenticator {
	return Authenticator{cache.New[*Certificate](certificateBudget)}
}

// Authenticate runs the checks in the order of Sigilum's Go SDK. The request may have been signed for any of targets.
func (a Authenticator) Authenticate(r *http.Request, targets []string, body []byte, now time.Time) (*SignedRequest, error) {
	p, err := readProfile(r.Header)
	if err != nil {
		return nil, err
	}
	if p.input == "" || p.signature == "" {
		return nil, Refuse("SIG_MISSING_SIGNATURE_HEADERS",
			"the request lacks %s or %s; sign it, and under HTTP ext_authz list Sigilum's headers in allowed_headers",
			InputHeader, signatureHeader)
	}
	s := &SignedRequest{Profile: p, BodyDigest: sha256.Sum256(body)}
	s.Parameters, err = ReadParameters(p.input)
	if err != nil {
		return nil, err
	}
	if clock := now.Unix(); s.Created < clock-MaxAge || s.Created > clock+MaxSkew {
		return nil, Refuse("SIG_TIMESTAMP_OUT_OF_RANGE",
			"'created' %d is more than %d s behind our clock, %d, or %d s ahead; sign just before sending",
			s.Created, MaxAge, clock, MaxSkew)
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
			s.target, s.MessageDigest = target, sha256.Sum256(base)
			return s, nil
		}
	}
	return nil, Refuse("SIG_VERIFICATION_FAILED",
		"the signature is not that of this %s request to %s; sign the URL as it is sent, and let no proxy rewrite it",
		seal.Quote(r.Method), seal.Quote(targets[0]))
}

func (a Authenticator) certificate(header string, now time.Time) (cert *Certificate, err error) {
	cert, known := a.certificates.Get(header)
	if !known {
		cert, err = readCertificate(header)
		if err != nil {
			return nil, err
		}
		a.certificates.Put(header, cert, 2*len(header))
	}
	return cert, cert.checkExpiry(now)
}

// checkHeaders compares the headers with the certificate, with the list of signed components, and with the body.
func (s *SignedRequest) checkHeaders(cert *Certificate, components string, hasBody bool) error {
	switch {
	case s.Namespace != cert.Namespace:
		return Refuse("SIG_NAMESPACE_MISMATCH",
			"%s is %s, and the certificate is for '%s'", namespaceHeader, seal.Quote(s.Namespace), cert.Namespace)
	case s.Subject == "":
		return Refuse("SIG_SUBJECT_MISSING", "the request has no %s", SubjectHeader)
	case !strings.Contains(s.Components, `"`+SubjectHeader+`"`):
		return Refuse("SIG_SUBJECT_COMPONENT_MISSING", "the signature does not cover %s", SubjectHeader)
	case s.Components != components:
		return Refuse("SIG_SIGNED_COMPONENTS_INVALID", "the signature of this request must cover exactly (%s)", components)
	case s.Key == "":
		return Refuse("SIG_KEY_HEADER_MISSING", "the request has no %s", KeyHeader)
	case s.Key != cert.PublicKey:
		return Refuse("SIG_KEY_MISMATCH", "%s is not the certificate's key", KeyHeader)
	case s.KeyID != cert.KeyID:
		return Refuse("SIG_KEY_ID_MISMATCH", "'keyid' is not the certificate's, %s", cert.KeyID)
	case hasBody && subtle.ConstantTimeCompare([]byte(s.Digest), []byte(digestText(s.BodyDigest))) != 1:
		return Refuse("SIG_CONTENT_DIGEST_MISMATCH",
			"%s is not the SHA-256 of the body, which is %s", digestHeader, digestText(s.BodyDigest))
	}
	if err := s.checkNames(); err != nil {
		return Refuse("AUTH_IDENTITY_INVALID", "%v", err)
	}
	return nil
}

// checkNames refuses free text that a rule, a log or a terminal would not see as it is.
func (p *Profile) checkNames() error {
	for _, f := range []field{{SubjectHeader, &p.Subject}, {AgentIDHeader, &p.AgentID}} {
		if err := principal.CheckName(*f.value); err != nil && *f.value != "" {
			return fmt.Errorf("%s %w", f.name, err)
		}
	}
	return nil
}

// BareSignature returns the signature's Base64, without the header's label.
func (s *SignedRequest) BareSignature() string {
	return strings.Trim(strings.TrimPrefix(s.signature, label), ":")
}
