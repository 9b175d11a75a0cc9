package cose

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	nonceSize = 12
	keySize   = 32
)

// Parties are the identities that go into the key derivation. Either may be absent.
type Parties struct {
	U []byte `cbor:"-21,keyasint,omitempty"`
	V []byte `cbor:"-24,keyasint,omitempty"`
}

// Sealed is a COSE_Encrypt to one X25519 key.
type Sealed struct {
	Header
	Cipher Algorithm
	// Recipient is the id of that key.
	Recipient []byte
	Parties   Parties

	nonce, ephemeral, ciphertext []byte
}

type encrypt struct {
	_           struct{} `cbor:",toarray"`
	Protected   []byte
	Unprotected struct {
		Nonce []byte `cbor:"5,keyasint"`
	}
	Ciphertext []byte
	Recipients []recipient
}

type recipient struct {
	_           struct{} `cbor:",toarray"`
	Protected   []byte
	Unprotected struct {
		KeyID     []byte       `cbor:"4,keyasint"`
		Ephemeral ephemeralKey `cbor:"-1,keyasint"`
	}
	Ciphertext *[]byte
}

type ephemeralKey struct {
	Type  int    `cbor:"1,keyasint"`
	Curve int    `cbor:"-1,keyasint"`
	X     []byte `cbor:"-2,keyasint"`
}

type agreement struct {
	Algorithm Algorithm `cbor:"1,keyasint"`
	Critical  []int     `cbor:"2,keyasint,omitempty"`
	Parties
}

func (p Parties) protect() []byte {
	a := agreement{Algorithm: ecdhHKDF, Parties: p}
	if len(p.U) > 0 {
		a.Critical = append(a.Critical, -21)
	}
	if len(p.V) > 0 {
		a.Critical = append(a.Critical, -24)
	}
	return Encode(&a)
}

func (s *Sealed) encode() []byte {
	const octetKeyPair, x25519 = 1, 4
	r := recipient{Protected: s.Parties.protect()}
	r.Unprotected.KeyID, r.Unprotected.Ephemeral = s.Recipient, ephemeralKey{octetKeyPair, x25519, s.ephemeral}
	e := encrypt{Protected: s.protect(s.Cipher, nil), Ciphertext: s.ciphertext, Recipients: []recipient{r}}
	e.Unprotected.Nonce = s.nonce
	return append([]byte(encryptTag), Encode(&e)...)
}

// ParseSealed reads a COSE_Encrypt, alone or as the payload of a signature.
func ParseSealed(data []byte) (*Sealed, error) {
	var e encrypt
	var p protected
	var a agreement
	if err := decodeTagged("COSE_Encrypt", encryptTag, data, &e); err != nil {
		return nil, err
	}
	if len(e.Recipients) != 1 {
		return nil, malformed("the message has %d recipients; it must have one", len(e.Recipients))
	}
	r := e.Recipients[0]
	if err := Decode("the encryption's header", e.Protected, &p); err != nil {
		return nil, err
	}
	if err := Decode("the recipient's header", r.Protected, &a); err != nil {
		return nil, err
	}
	s := &Sealed{
		Header: p.Header, Cipher: p.Algorithm, Recipient: r.Unprotected.KeyID, Parties: a.Parties,
		nonce: e.Unprotected.Nonce, ephemeral: r.Unprotected.Ephemeral.X, ciphertext: e.Ciphertext,
	}
	if a.Algorithm != ecdhHKDF {
		return nil, malformed("the key agreement is %d; it must be -25 (ECDH-ES with HKDF-256)", a.Algorithm)
	}
	if err := s.checkShape(); err != nil {
		return nil, err
	}
	return s, same("the COSE_Encrypt", data, s.encode())
}

func (s *Sealed) checkShape() error {
	switch {
	case s.Cipher != AESGCM && s.Cipher != ChaCha20:
		return malformed("the cipher is %d; it must be 3 (A256GCM) or 24 (ChaCha20-Poly1305)", s.Cipher)
	case len(s.nonce) != nonceSize, len(s.ephemeral) != keySize:
		return malformed("the IV must have %d bytes, and the ephemeral key %d", nonceSize, keySize)
	case len(s.Certificates) > 0:
		return malformed("signer certificates belong only on a signed-only message")
	}
	if err := checkKeyID(s.Recipient); err != nil {
		return err
	}
	return s.check()
}

// Seal encrypts to a key, under a new ephemeral key and IV, and returns the COSE_Encrypt.
func Seal(s Sealed, to *ecdh.PublicKey, plaintext, externalAAD []byte) ([]byte, error) {
	ephemeral, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	s.nonce = make([]byte, nonceSize)
	rand.Read(s.nonce)
	return s.sealWith(ephemeral, to, plaintext, externalAAD)
}

func (s *Sealed) sealWith(ephemeral *ecdh.PrivateKey, to *ecdh.PublicKey, plaintext, externalAAD []byte) ([]byte, error) {
	s.ephemeral = ephemeral.PublicKey().Bytes()
	if err := s.checkShape(); err != nil {
		return nil, err
	}
	aead, err := s.aead(ephemeral, to)
	if err != nil {
		return nil, err
	}
	s.ciphertext = aead.Seal(nil, s.nonce, plaintext, s.additionalData(externalAAD))
	return s.encode(), nil
}

// Open decrypts. That says nothing of who sent the message.
func (s *Sealed) Open(key *ecdh.PrivateKey, externalAAD []byte) (plaintext []byte, err error) {
	var aead cipher.AEAD
	ephemeral, err := ecdh.X25519().NewPublicKey(s.ephemeral)
	if err == nil {
		aead, err = s.aead(key, ephemeral)
	}
	if err == nil {
		plaintext, err = aead.Open(nil, s.nonce, s.ciphertext, s.additionalData(externalAAD))
	}
	if err != nil {
		return nil, seal.Errorf(seal.MalformedEnvelope, "open-failed",
			"the message does not decrypt under the key %s; check the public key and the external AAD", seal.Quote(string(s.Recipient)))
	}
	return plaintext, nil
}

func (s *Sealed) additionalData(external []byte) []byte {
	return Encode([]any{"Encrypt", s.protect(s.Cipher, nil), external})
}

func (s *Sealed) aead(own *ecdh.PrivateKey, other *ecdh.PublicKey) (cipher.AEAD, error) {
	secret, err := own.ECDH(other) // It refuses a secret of zeros.
	if err != nil {
		return nil, err
	}
	defer clear(secret)
	party := func(identity []byte) []any {
		if len(identity) == 0 {
			return []any{nil, nil, nil}
		}
		return []any{identity, nil, nil}
	}
	info := Encode([]any{s.Cipher, party(s.Parties.U), party(s.Parties.V), []any{8 * keySize, s.Parties.protect()}})
	key, err := hkdf.Key(sha256.New, secret, nil, string(info), keySize)
	if err != nil {
		return nil, err
	}
	defer clear(key)
	if s.Cipher == ChaCha20 {
		return chacha20poly1305.New(key)
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}
