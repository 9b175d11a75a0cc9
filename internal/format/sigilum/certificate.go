package sigilum

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

const certificateVersion = 1

// Certificate is a self-signed statement that a key belongs to a namespace.
type Certificate struct {
	Version   int     `json:"version"`
	Namespace string  `json:"namespace"`
	DID       string  `json:"did"`
	KeyID     string  `json:"keyId"`
	PublicKey string  `json:"publicKey"`
	IssuedAt  string  `json:"issuedAt"`
	ExpiresAt *string `json:"expiresAt"`
	Proof     struct {
		Alg string `json:"alg"`
		Sig string `json:"sig"`
	} `json:"proof"`

	// key and expires are set by check. The zero time is no expiry.
	key     ed25519.PublicKey
	expires time.Time
}

func (c *Certificate) expiryText() string {
	if c.ExpiresAt == nil {
		return ""
	}
	return *c.ExpiresAt
}

// text is what the proof signs.
func (c *Certificate) text() []byte {
	return fmt.Appendf(nil, "sigilum-certificate-v1\nnamespace:%s\ndid:%s\nkey-id:%s\npublic-key:%s\nissued-at:%s\nexpires-at:%s",
		c.Namespace, c.DID, c.KeyID, c.PublicKey, c.IssuedAt, c.expiryText())
}

func decodeURLSafe(text string) ([]byte, error) {
	return base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
}

// readCertificate checks all of a sigilum-agent-cert header that does not depend on the time.
func readCertificate(header string) (*Certificate, error) {
	if header == "" {
		return nil, Refuse("SIG_CERT_HEADER_MISSING", "the request has no %s", certHeader)
	}
	c := &Certificate{}
	if text, err := decodeURLSafe(header); err != nil || json.Unmarshal(text, c) != nil {
		return nil, Refuse("SIG_CERT_HEADER_INVALID", "%s must be a certificate's JSON in URL-safe Base64", certHeader)
	}
	if err := c.check(); err != nil {
		return nil, Refuse("SIG_CERT_INVALID", "the certificate is not valid: %v", err)
	}
	return c, nil
}

func (c *Certificate) check() (err error) {
	if c.Version != certificateVersion {
		return fmt.Errorf("its version is %d, not %d", c.Version, certificateVersion)
	}
	if err := CheckNamespace(c.Namespace); err != nil {
		return err
	}
	c.key, err = DecodeKey(c.PublicKey)
	if err != nil {
		return err
	}
	if _, err := time.Parse(time.RFC3339, c.IssuedAt); err != nil {
		return fmt.Errorf("'issuedAt' %s is no RFC 3339 time", seal.Quote(c.IssuedAt))
	}
	if text := c.expiryText(); text != "" {
		c.expires, err = time.Parse(time.RFC3339, text)
		if err != nil || c.expires.IsZero() {
			return fmt.Errorf("'expiresAt' %s is no RFC 3339 time", seal.Quote(text))
		}
	}
	proof, err := decodeURLSafe(c.Proof.Sig)
	switch keyID := KeyIDOf(c.Namespace, c.key); {
	case c.DID != DIDPrefix+c.Namespace:
		return fmt.Errorf("'did' must be %s", DIDPrefix+c.Namespace)
	case c.KeyID != keyID:
		return fmt.Errorf("'keyId' must be %s", keyID)
	case c.Proof.Alg != algorithm, err != nil, !ed25519.Verify(c.key, c.text(), proof):
		return errors.New("its key did not sign it")
	}
	return nil
}

func (c *Certificate) checkExpiry(now time.Time) error {
	if !c.expires.IsZero() && !now.Before(c.expires) {
		return Refuse("SIG_CERT_INVALID", "the certificate expired at %s", c.expires.UTC().Format(time.RFC3339))
	}
	return nil
}
