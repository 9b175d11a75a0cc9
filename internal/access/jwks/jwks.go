// Package jwks reads JSON Web Key Sets. It is the one reader of them: for token issuers, evidence keys and approvers.
package jwks

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	minRSABits = 2048
	maxRSABits = 8192
)

// Entry is one member of a key set.
type Entry struct {
	jsontree.Value
	// Name is what messages call the entry: "key 'KID'", or "key 3" where it has no kid.
	Name string
}

// Entries returns the members of a key set, or the one entry of a single key.
func Entries(data []byte) ([]Entry, error) {
	set, err := parse(data)
	if err != nil {
		return nil, err
	}
	return entriesOf(set)
}

func parse(data []byte) (jsontree.Value, error) {
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("-----BEGIN")) {
		return jsontree.Value{}, errors.New(`this is PEM; convert the public key to a JSON Web Key Set, {"keys": [...]}`)
	}
	set, err := jsontree.Parse(string(data))
	if err != nil {
		return jsontree.Value{}, fmt.Errorf("the key set is not valid JSON: %w", textfile.ExplainJSON(data, err))
	}
	return set, nil
}

func entriesOf(set jsontree.Value) ([]Entry, error) {
	members := slices.Collect(set.Get("keys").Elements())
	if set.Get("kty").IsSet() {
		members = []jsontree.Value{set}
	} else if set.Get("keys").Kind() != jsontree.Array {
		return nil, errors.New(`a key set is an object with a list at "keys"`)
	}
	entries := make([]Entry, len(members))
	for i, member := range members {
		entries[i] = Entry{Value: member, Name: fmt.Sprintf("key %d", i+1)}
		if id := member.Get("kid").Text(); id != "" {
			entries[i].Name = "key " + seal.Quote(id)
		}
	}
	return entries, nil
}

// IsEd25519 reports whether the entry claims to be an Ed25519 key.
func (e Entry) IsEd25519() bool {
	return e.Get("kty").Text() == "OKP" && e.Get("crv").Text() == "Ed25519"
}

// Ed25519 is [Entry.PublicKey] where no other type of key will do.
func (e Entry) Ed25519() (ed25519.PublicKey, error) {
	public, err := e.PublicKey()
	key, isEd25519 := public.(ed25519.PublicKey)
	if isEd25519 {
		return key, nil
	}
	const wanted = `it must be an Ed25519 key: "kty": "OKP", "crv": "Ed25519", and 32 bytes of base64url in "x"`
	if err != nil {
		return nil, fmt.Errorf("%s (%w)", wanted, err)
	}
	return nil, errors.New(wanted)
}

// IsSecret reports whether the entry contains a private or a symmetric key.
func (e Entry) IsSecret() bool {
	return e.Get("d").IsSet() || e.Get("kty").Text() == "oct"
}

// toBase64URL repairs the padding and the standard alphabet that some providers write.
var toBase64URL = strings.NewReplacer("=", "", "+", "-", "/", "_")

// PublicKey returns an *rsa.PublicKey, an *ecdsa.PublicKey or an ed25519.PublicKey.
// A weak key is an error: RSA under 2,048 bits, or an Ed25519 point of small order, for which anyone can sign.
func (e Entry) PublicKey() (crypto.PublicKey, error) {
	if e.Get("kty").Text() == "" {
		return nil, errors.New("a key is an object with a kty")
	}
	// go-jose gets only the key itself, so that a member that nothing uses, such as x5c, cannot spoil it.
	essentials := map[string]string{"kty": e.Get("kty").Text(), "crv": e.Get("crv").Text()}
	for _, name := range []string{"n", "e", "x", "y"} {
		if number := e.Get(name).Text(); number != "" {
			essentials[name] = toBase64URL.Replace(number)
		}
	}
	return DecodePublicKey(essentials)
}

// DecodePublicKey is [Entry.PublicKey] for the members of a JWK that make up the key, in base64url.
// It is the one place that knows which keys are weak.
func DecodePublicKey(members map[string]string) (crypto.PublicKey, error) {
	text, _ := json.Marshal(members) // Strings always encode.
	var jwk jose.JSONWebKey
	if err := jwk.UnmarshalJSON(text); err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "go-jose/go-jose: "))
	}
	if key, isRSA := jwk.Key.(*rsa.PublicKey); isRSA {
		return key, checkRSA(key)
	}
	return jwk.Key, nil
}

func checkRSA(key *rsa.PublicKey) error {
	if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
		return fmt.Errorf("an RSA key needs %d to %d bits, and this has %d", minRSABits, maxRSABits, bits)
	}
	if key.E < 3 || key.E%2 == 0 {
		return errors.New("the RSA exponent must be odd and at least 3")
	}
	return nil
}
