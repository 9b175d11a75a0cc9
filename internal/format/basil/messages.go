package basil

import (
	"cmp"
	"crypto/ecdh"
	"crypto/rand"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Header returns the header of a peer message from these keys.
func (k *Keys) Header(contentType, audience string, at time.Time, ttl time.Duration) cose.Header {
	claims := &cose.Claims{Issuer: k.ID, Audience: audience, IssuedAt: at.Unix(), Expires: new(at.Add(ttl).Unix()), ID: make([]byte, 16)}
	rand.Read(claims.ID)
	return cose.Header{ContentType: contentType, Claims: claims, SenderKeyID: []byte(k.SigningID)}
}

// SealAndSign encrypts a body to a key, and signs the result.
func (k *Keys) SealAndSign(s cose.Sealed, to *ecdh.PublicKey, body, externalAAD []byte) ([]byte, error) {
	if k.signer == nil {
		return nil, errPublicHalf
	}
	s.Cipher = cmp.Or(s.Cipher, cose.AESGCM)
	inner, err := cose.Seal(s, to, body, externalAAD)
	if err != nil {
		return nil, err
	}
	return cose.Sign(k.signer, k.SigningID, &cose.Header{}, inner)
}

// Sign returns a signed-only message, whose body is in the clear.
func (k *Keys) Sign(header *cose.Header, body []byte) ([]byte, error) {
	return cose.Sign(k.signer, k.SigningID, header, body)
}

// VerifySender checks that these keys signed a message, and that any claims of it are valid for the receiver at this time.
func (k *Keys) VerifySender(m *cose.Message, role cose.Role, receiver string, at time.Time) error {
	if string(m.KeyID) != k.SigningID {
		return cose.BadSignature(m.KeyID)
	}
	if err := m.Verify(k.verifying); err != nil || m.Claims == nil {
		return err
	}
	if issuer := m.Claims.Issuer; issuer != "" && issuer != k.ID {
		return seal.Errorf(seal.TokenVerificationFailed, ReasonIssuer,
			"iss is %s, which is not the id of this signing key", seal.Quote(issuer))
	}
	rules := cose.Rules{Now: at, Skew: DefaultSkew, MaxTTL: MaxLifetime, Audiences: []string{"", receiver}, Role: role}
	_, _, err := rules.Check(&m.Header)
	return err
}

// Open decrypts a message that is sealed to these keys.
func (k *Keys) Open(s *cose.Sealed, externalAAD []byte) ([]byte, error) {
	switch {
	case k.opener == nil:
		return nil, errPublicHalf
	case string(s.Recipient) != k.SealingID:
		return nil, Invalid("recipient-unknown",
			"the message is sealed to %s, and this key is %q", seal.Quote(string(s.Recipient)), k.SealingID)
	}
	return s.Open(k.opener, externalAAD)
}
