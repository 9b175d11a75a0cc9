package basil

import (
	"cmp"
	"crypto/ecdh"
	"crypto/rand"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

// header returns the header of a peer message from these keys.
func (k *Keys) header(contentType, audience string, at time.Time, ttl time.Duration) cose.Header {
	claims := &cose.Claims{Issuer: k.id, Audience: audience, IssuedAt: at.Unix(), Expires: new(at.Add(ttl).Unix()), ID: make([]byte, 16)}
	rand.Read(claims.ID)
	return cose.Header{ContentType: contentType, Claims: claims, SenderKeyID: []byte(k.signingID)}
}

// sealAndSign encrypts a body to a key, and signs the result.
func (k *Keys) sealAndSign(s cose.Sealed, to *ecdh.PublicKey, body, externalAAD []byte) ([]byte, error) {
	if k.signer == nil {
		return nil, errPublicHalf
	}
	s.Cipher = cmp.Or(s.Cipher, cose.AESGCM)
	inner, err := cose.Seal(s, to, body, externalAAD)
	if err != nil {
		return nil, err
	}
	return cose.Sign(k.signer, k.signingID, &cose.Header{}, inner)
}

// sign returns a signed-only message, whose body is in the clear.
func (k *Keys) sign(header *cose.Header, body []byte) ([]byte, error) {
	return cose.Sign(k.signer, k.signingID, header, body)
}

// vouchFor checks that these keys signed a message, and that any claims of it are valid for the receiver at this time.
func (k *Keys) vouchFor(m *cose.Message, role cose.Role, receiver string, at time.Time) error {
	if string(m.KeyID) != k.signingID {
		return cose.BadSignature(m.KeyID)
	}
	if err := m.Verify(k.verifying); err != nil || m.Claims == nil {
		return err
	}
	if issuer := m.Claims.Issuer; issuer != "" && issuer != k.id {
		return seal.Errorf(seal.TokenVerificationFailed, reasonIssuer, "iss is %s, which is not the id of this signing key", seal.Quote(issuer))
	}
	rules := cose.Rules{Now: at, Skew: defaultSkew, MaxTTL: longestWindow, Audiences: []string{"", receiver}, Role: role}
	_, _, err := rules.Check(&m.Header)
	return err
}

// open decrypts a message that is sealed to these keys.
func (k *Keys) open(s *cose.Sealed, externalAAD []byte) ([]byte, error) {
	switch {
	case k.opener == nil:
		return nil, errPublicHalf
	case string(s.Recipient) != k.sealingID:
		return nil, invalid("recipient-unknown", "the message is sealed to %s, and this key is %q", seal.Quote(string(s.Recipient)), k.sealingID)
	}
	return s.Open(k.opener, externalAAD)
}
