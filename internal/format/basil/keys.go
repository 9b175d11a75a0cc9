package basil

import (
	"bytes"
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/nkeys"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// The signing algorithms, and the version of a key file.
const (
	AlgorithmEd25519 = "ed25519"
	AlgorithmES256   = "es256"
	AlgorithmNKey    = "nats-nkey"

	keyFileVersion = 1
)

// Keys are one party's id, signing key and sealing key: whole, or only their public halves.
type Keys struct {
	ID, SigningID, SealingID string
	verifying                crypto.PublicKey
	Sealing                  *ecdh.PublicKey
	// signer and opener are nil in a public half.
	signer crypto.Signer
	opener *ecdh.PrivateKey

	file keyFile
}

type keyFile struct {
	Version int      `json:"version"`
	ID      string   `json:"id"`
	Signing keyEntry `json:"signing"`
	Sealing keyEntry `json:"sealing"`
}

type keyEntry struct {
	KeyID     string `json:"key_id"`
	Algorithm string `json:"algorithm,omitempty"`
	Public    string `json:"public_key"`
	Private   string `json:"private_key,omitempty"`
}

// ToText writes base64url without padding.
var ToText = base64.RawURLEncoding.EncodeToString

// fromText reads base64url, also with padding or in the standard alphabet. It returns nil for anything else.
func fromText(text string) []byte {
	raw, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_").Replace(strings.TrimRight(text, "=")))
	if err != nil {
		return nil
	}
	return raw
}

// GenerateKeys makes keys that sign by "ed25519" or "es256". The id is a caller's subject, or a broker's basil:// URI.
func GenerateKeys(id, algorithm string) (*Keys, error) {
	var public, private []byte
	switch algorithm {
	case AlgorithmEd25519:
		verifying, signing := signkey.NewPair()
		public, private = verifying, signing.Seed()
	case AlgorithmES256:
		key, err := ecdh.P256().GenerateKey(rand.Reader)
		if err != nil {
			return nil, err
		}
		public, private = key.PublicKey().Bytes(), key.Bytes()
	default:
		return nil, fmt.Errorf("the algorithm %.40q is unknown; there are: ed25519, es256", algorithm)
	}
	opener, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	entry := func(use, algorithm string, public, private []byte) keyEntry {
		digest := sha256.Sum256(public)
		return keyEntry{fmt.Sprintf("%s.%x", use, digest[:8]), algorithm, ToText(public), ToText(private)}
	}
	return keyFile{
		keyFileVersion, id, entry("signing", algorithm, public, private), entry("sealing", "", opener.PublicKey().Bytes(), opener.Bytes()),
	}.keys()
}

// ParseKeys reads a file that `pdp basil keygen` wrote, or its public half. No error shows a key.
func ParseKeys(data []byte) (*Keys, error) {
	var file keyFile
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	if err := textfile.DecodeKnown(bytes.NewReader(text), &file); err != nil || !json.Valid(text) {
		return nil, fmt.Errorf("it is not the JSON of version, id, signing and sealing that `pdp basil keygen` writes: %w",
			textfile.ExplainJSON(text, err))
	}
	return file.keys()
}

func (f keyFile) keys() (k *Keys, err error) {
	k = &Keys{ID: f.ID, SigningID: f.Signing.KeyID, SealingID: f.Sealing.KeyID, file: f}
	if f.Version != keyFileVersion {
		return nil, fmt.Errorf("the version is %d, and this pdp reads %d", f.Version, keyFileVersion)
	}
	if err := principal.CheckName(f.ID); err != nil {
		return nil, fmt.Errorf("the id: %w", err)
	}
	if !ValidKeyID(k.SigningID) || !ValidKeyID(k.SealingID) {
		return nil, ErrKeyID
	}
	k.verifying, err = ParseVerifyingKey(f.Signing.Algorithm, f.Signing.Public)
	if err != nil {
		return nil, fmt.Errorf("signing: %w", err)
	}
	k.Sealing, err = ParseSealingKey(f.Sealing.Public)
	if err != nil {
		return nil, fmt.Errorf("sealing: %w", err)
	}
	if f.Signing.Private+f.Sealing.Private == "" {
		return k, nil
	}
	k.signer = parseSigner(f.Signing)
	if k.signer == nil || !k.verifying.(interface{ Equal(crypto.PublicKey) bool }).Equal(k.signer.Public()) {
		return nil, errors.New("signing: private_key is not that of public_key")
	}
	k.opener, err = ecdh.X25519().NewPrivateKey(fromText(f.Sealing.Private))
	if err != nil || !k.Sealing.Equal(k.opener.PublicKey()) {
		return nil, errors.New("sealing: private_key is not that of public_key")
	}
	return k, nil
}

// ErrKeyID refuses a key id that is not valid.
var ErrKeyID = fmt.Errorf("key_id must have 1 to %d bytes", cose.MaxKeyID)

// ValidKeyID reports whether a key id has an allowed length.
func ValidKeyID(id string) bool { return id != "" && len(id) <= cose.MaxKeyID }

func parseSigner(entry keyEntry) crypto.Signer {
	raw := fromText(entry.Private)
	if entry.Algorithm == AlgorithmES256 {
		if key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), raw); err == nil {
			return key
		}
	} else if len(raw) == ed25519.SeedSize {
		return ed25519.NewKeyFromSeed(raw)
	}
	return nil
}

// ParseVerifyingKey reads a public signing key.
func ParseVerifyingKey(algorithm, text string) (crypto.PublicKey, error) {
	raw := fromText(text)
	switch algorithm {
	case AlgorithmES256:
		key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), raw)
		if err != nil {
			return nil, errors.New("public_key must be the base64url of an uncompressed P-256 point, 65 bytes")
		}
		return key, nil
	case AlgorithmNKey:
		var err error
		raw, err = nkeys.Decode(nkeys.Prefix(text), []byte(text))
		if err != nil || !nkeys.IsValidPublicKey(text) || nkeys.IsValidPublicCurveKey(text) {
			return nil, errors.New("public_key must be a public signing NKey, never a seed")
		}
	case AlgorithmEd25519:
	default:
		return nil, fmt.Errorf("the algorithm %.40q is unknown; there are: ed25519, es256, nats-nkey", algorithm)
	}
	switch {
	case len(raw) != ed25519.PublicKeySize:
		return nil, errors.New("public_key must be the base64url of the 32 bytes of an Ed25519 public key; name another kind in algorithm")
	case principal.WeakKey(raw):
		return nil, errors.New("public_key is a point of small order, for which anyone can sign; generate a real key")
	}
	return ed25519.PublicKey(raw), nil
}

// ParseSealingKey reads an X25519 public key.
func ParseSealingKey(text string) (*ecdh.PublicKey, error) {
	key, err := ecdh.X25519().NewPublicKey(fromText(text))
	if err != nil {
		return nil, errors.New("the key must be the base64url of the 32 bytes of an X25519 public key")
	}
	// Any scalar finds a point of small order, since all are multiples of the cofactor.
	probe, err := ecdh.X25519().NewPrivateKey(make([]byte, len(key.Bytes())))
	if err == nil {
		_, err = probe.ECDH(key)
	}
	if err != nil {
		return nil, errors.New("the key is a point of small order, which would keep nothing secret; generate a real key")
	}
	return key, nil
}

// LoadKeys reads a key file, or its public half.
func LoadKeys(path string) (keys *Keys, err error) {
	text, err := outbound.ReadText(path)
	if err == nil {
		keys, err = ParseKeys(text)
	}
	if err != nil {
		return nil, fmt.Errorf("the key file: %w", err) // The path could be a key, pasted by mistake.
	}
	return keys, nil
}

var errPublicHalf = errors.New("these are only the public halves; give the file without .pub")

// LoadPrivateKeys reads a key file that has the private keys.
func LoadPrivateKeys(path string) (*Keys, error) {
	keys, err := LoadKeys(path)
	if err == nil && keys.signer == nil {
		return nil, fmt.Errorf("%s: %w", path, errPublicHalf)
	}
	return keys, err
}

// File returns what [ParseKeys] reads, with any private keys.
func (k *Keys) File() []byte { return k.file.text() }

func (f keyFile) text() []byte {
	text, _ := json.MarshalIndent(f, "", "  ") // Strings always encode.
	return append(text, '\n')
}

func (k *Keys) publicFile() []byte {
	file := k.file
	file.Signing.Private, file.Sealing.Private = "", ""
	return file.text()
}

// Identity returns the YAML for a bundle's identities folder that lets these keys call under a SecurityContext.
func (k *Keys) Identity(context string) string {
	return fmt.Sprintf(
		"- format: basil\n  subject: %q\n  context: %q\n  key_id: %q\n  algorithm: %s\n  public_key: %q\n  response_keys: {%q: %q}\n",
		k.ID, context, k.SigningID, k.file.Signing.Algorithm, k.file.Signing.Public, k.SealingID, k.file.Sealing.Public)
}

// String returns the id, so that printing keys shows no secret.
func (k *Keys) String() string { return k.ID }

// SaveKeys writes keys to a new file, and their public halves beside it with the suffix .pub.
func SaveKeys(keys *Keys, path string) error {
	if err := fileio.Create(path, keys.File(), fileio.Private); err != nil {
		return err
	}
	if err := fileio.Create(path+".pub", keys.publicFile(), fileio.Public); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
