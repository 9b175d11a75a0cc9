package cose

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"math/big"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/seal"
)

const signatureSize = 64

type sign1 struct {
	_           struct{} `cbor:",toarray"`
	Protected   []byte
	Unprotected struct{}
	Payload     []byte
	Signature   []byte
}

func (s *sign1) toBeSigned() []byte {
	return Encode([]any{"Signature1", s.Protected, []byte{}, s.Payload})
}

// Message is a parsed COSE_Sign1. Nothing in it can be trusted before Verify.
type Message struct {
	// Header is that of the inner layer, if there is one.
	Header
	Algorithm Algorithm
	KeyID     []byte
	// Sealed is nil for a signed-only message, whose Payload is in the clear.
	Sealed             *Sealed
	Payload, Signature []byte
	// ToBeSigned is the Sig_structure.
	ToBeSigned []byte
}

// Parse reads a sealed or a signed-only message.
func Parse(data []byte) (*Message, error) {
	var outer sign1
	var p protected
	if err := decodeTagged("COSE_Sign1", sign1Tag, data, &outer); err != nil {
		return nil, err
	}
	if err := Decode("the signature's header", outer.Protected, &p); err != nil {
		return nil, err
	}
	switch {
	case p.Algorithm != EdDSA && p.Algorithm != ES256:
		return nil, malformed("the signature's algorithm is %d; it must be -8 (EdDSA) or -7 (ES256)", p.Algorithm)
	case len(outer.Signature) != signatureSize:
		return nil, seal.Errorf(seal.InvalidSignature, "signature-invalid", "the signature must have %d bytes", signatureSize)
	}
	m := &Message{Algorithm: p.Algorithm, KeyID: p.KeyID, Payload: outer.Payload, Signature: outer.Signature, ToBeSigned: outer.toBeSigned()}
	var err error
	if p.ContentType != "" {
		m.Header, err = p.Header, p.check()
	} else {
		m.Sealed, err = ParseSealed(outer.Payload)
	}
	if err == nil {
		err = same("the signature's header", outer.Protected, m.protect(p.Algorithm, p.KeyID))
	}
	if err != nil {
		return nil, err
	}
	if m.Sealed != nil {
		m.Header = m.Sealed.Header
		if m.Claims == nil {
			return nil, malformed("a sealed message that is signed needs CWT claims")
		}
	}
	return m, checkKeyID(m.KeyID)
}

// Verify checks the signature under an Ed25519 or P-256 key, and that the message names no other sender.
func (m *Message) Verify(key crypto.PublicKey) error {
	valid := false
	r, s := m.Signature[:signatureSize/2], m.Signature[signatureSize/2:]
	switch key := key.(type) {
	case ed25519.PublicKey:
		// The profile refuses a point of small order, as the key or as the R of the signature.
		valid = m.Algorithm == EdDSA && !principal.WeakKey(key) && !principal.WeakKey(r) &&
			ed25519.Verify(key, m.ToBeSigned, m.Signature)
	case *ecdsa.PublicKey:
		digest, s := sha256.Sum256(m.ToBeSigned), new(big.Int).SetBytes(s)
		valid = m.Algorithm == ES256 && lowS(s) == s && ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(r), s)
	}
	if !valid {
		return BadSignature(m.KeyID)
	}
	return m.checkSender(m.KeyID)
}

// BadSignature is also the refusal for an unknown key id, so that strangers cannot list the known ones by its words.
func BadSignature(keyID []byte) error {
	return seal.Errorf(seal.SignatureVerificationFailed, "signature-invalid",
		"the signature does not verify under a key listed as %s; ES256 must have a low S", seal.Quote(string(keyID)))
}

// lowS returns s itself, or its twin if that is smaller.
func lowS(s *big.Int) *big.Int {
	if twin := new(big.Int).Sub(elliptic.P256().Params().N, s); twin.Cmp(s) < 0 {
		return twin
	}
	return s
}

// Sign returns a COSE_Sign1. With an empty header the payload must be what [Seal] returned.
func Sign(key crypto.Signer, keyID string, header *Header, payload []byte) ([]byte, error) {
	s := &sign1{Payload: payload}
	var err error
	switch key.Public().(type) {
	case ed25519.PublicKey:
		s.Protected = header.protect(EdDSA, []byte(keyID))
		s.Signature, err = key.Sign(nil, s.toBeSigned(), crypto.Hash(0))
	case *ecdsa.PublicKey:
		s.Protected = header.protect(ES256, []byte(keyID))
		s.Signature, err = signES256(key, s.toBeSigned())
	default:
		err = errors.New("the signing key must be Ed25519 or P-256")
	}
	if err != nil {
		return nil, err
	}
	return append([]byte(sign1Tag), Encode(s)...), nil
}

func signES256(key crypto.Signer, message []byte) ([]byte, error) {
	der, err := crypto.SignMessage(key, nil, message, crypto.SHA256) // Without a random source this is RFC 6979.
	if err != nil {
		return nil, err
	}
	var pair struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(der, &pair); err != nil {
		return nil, err
	}
	signature := make([]byte, signatureSize)
	pair.R.FillBytes(signature[:signatureSize/2])
	lowS(pair.S).FillBytes(signature[signatureSize/2:])
	return signature, nil
}
