package evidence

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

const (
	// Algorithm is the member "algorithm" of every signed document.
	Algorithm = "EdDSA"
	// TimeLayout spells a time in UTC as signed documents do.
	TimeLayout = "2006-01-02T15:04:05.000Z"
)

// Why a signed document is refused.
var (
	ErrMalformed    = errors.New("malformed")
	ErrUnknownKey   = errors.New("signed by a key that is not in the key set")
	ErrBadSignature = errors.New("the signature does not verify")
)

// Sign returns document, which must marshal to an object, with the members "keyId", "algorithm" and
// "signature" added. It must not have them already. The signature covers the RFC 8785 form of all the rest.
func Sign(document any, keyID string, sign func(message []byte) ([]byte, error)) (json.RawMessage, error) {
	object, err := json.Marshal(document)
	if err != nil {
		return nil, err
	}
	if len(object) <= len("{}") || object[0] != '{' {
		return nil, errors.New("only an object with members can be signed")
	}
	message, err := jcs.Transform(withText(withText(object, "keyId", keyID), "algorithm", Algorithm))
	if err != nil {
		return nil, err
	}
	signature, err := sign(message)
	if err != nil {
		return nil, err
	}
	return withText(message, "signature", base64.RawURLEncoding.EncodeToString(signature)), nil
}

func withText(object []byte, name, text string) []byte {
	object = append(object[:len(object)-1], `,"`+name+`":`...)
	return append(jsontree.AppendString(object, text), '}')
}

// Verify checks an object's "signature" under the key of that id. Unknown members are signed data.
func (k Keys) Verify(document jsontree.Value, keyID string) error {
	key, known := k[keyID]
	if !known || len(key) != ed25519.PublicKeySize {
		return ErrUnknownKey
	}
	signature, ok := decodeBase64URL(document.Get("signature").Text(), ed25519.SignatureSize)
	if !ok {
		return ErrBadSignature
	}
	rest := []byte{'{'}
	for name, value := range document.Members() {
		if name == "signature" {
			continue
		}
		if len(rest) > 1 {
			rest = append(rest, ',')
		}
		rest = append(append(jsontree.AppendString(rest, name), ':'), value.Raw()...)
	}
	message, err := jcs.Transform(append(rest, '}'))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if !ed25519.Verify(key, message, signature) {
		return ErrBadSignature
	}
	return nil
}

// decodeBase64URL takes exactly size bytes, padded or not, with no spare bit set.
func decodeBase64URL(text string, size int) ([]byte, bool) {
	encoding := base64.RawURLEncoding
	if strings.HasSuffix(text, "=") {
		encoding = base64.URLEncoding
	}
	data, err := encoding.Strict().DecodeString(text)
	return data, err == nil && len(data) == size && len(text) == encoding.EncodedLen(size)
}
