package sigilum

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The parts of which keys and their ids are written.
const (
	algorithm = "ed25519"
	DIDPrefix = "did:sigilum:"
	KeyPrefix = algorithm + ":"
	keyIDMark = "#" + algorithm + "-"

	lowerAndDigits = "abcdefghijklmnopqrstuvwxyz0123456789"
	fingerprintLen = 16
)

func madeOf(text, alphabet string) bool { return strings.Trim(text, alphabet) == "" }

// CheckNamespace refuses a name that Sigilum does not allow for a namespace.
func CheckNamespace(name string) error {
	if len(name) < 3 || len(name) > 64 || !madeOf(name, lowerAndDigits+"-") || name[0] == '-' || name[len(name)-1] == '-' {
		return fmt.Errorf("the namespace %s is not 3 to 64 of a-z 0-9 -, with no - at either end", seal.Quote(name))
	}
	return nil
}

// CheckService refuses a name that is not allowed for a service.
func CheckService(name string) error {
	if name == "" || len(name) > 64 || !madeOf(name, lowerAndDigits+"ABCDEFGHIJKLMNOPQRSTUVWXYZ._-") {
		return fmt.Errorf("the service %s is not 1 to 64 of A-Z a-z 0-9 . _ -", seal.Quote(name))
	}
	return nil
}

// EncodeKey returns a public key as Sigilum writes it.
func EncodeKey(key ed25519.PublicKey) string {
	return KeyPrefix + base64.StdEncoding.EncodeToString(key)
}

// DecodeKey takes one spelling of each key, so that keys can be compared as text.
// Its error leaves the text out, which may be a private key by mistake.
func DecodeKey(text string) (ed25519.PublicKey, error) {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(text, KeyPrefix))
	if err != nil || len(key) != ed25519.PublicKeySize || EncodeKey(key) != text {
		return nil, fmt.Errorf("the public key is not '%s' and 32 bytes in padded Base64", KeyPrefix)
	}
	if principal.WeakKey(key) {
		return nil, errors.New("the public key is a point of small order, for which anyone can sign")
	}
	return key, nil
}

// KeyIDOf returns the id of a key in a namespace.
func KeyIDOf(namespace string, key ed25519.PublicKey) string {
	sum := sha256.Sum256(key)
	return DIDPrefix + namespace + keyIDMark + hex.EncodeToString(sum[:])[:fingerprintLen]
}

// CheckKeyID checks the form of a key id of this namespace.
func CheckKeyID(namespace, keyID string) error {
	fingerprint, marked := strings.CutPrefix(keyID, DIDPrefix+namespace+keyIDMark)
	if !marked || len(fingerprint) != fingerprintLen || !madeOf(fingerprint, "0123456789abcdef") {
		return fmt.Errorf("a key id ends in %s and %d lower-case hex digits", keyIDMark, fingerprintLen)
	}
	return nil
}
