// Package bundlesig makes and checks OPA's bundle signature: a JWT that lists each file's hash.
package bundlesig

import (
	"crypto"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"
	"github.com/open-policy-agent/opa/v1/bundle"
	"github.com/open-policy-agent/opa/v1/util"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// FileName is where a bundle keeps its signature.
const FileName = ".signatures.json"

// File is what a signature says of one file.
type File bundle.FileInfo

type claims struct {
	jwt.RegisteredClaims
	Files []File `json:"files"`
	Scope string `json:"scope,omitempty"`
}

// Sign returns the content of [FileName] for these files. It is the same bytes each time.
func Sign(files map[string][]byte, key crypto.Signer) ([]byte, error) {
	method := methodFor(key.Public())
	if method == nil {
		return nil, errKeyKind
	}
	var signed claims
	for _, name := range slices.Sorted(maps.Keys(files)) {
		_, sum, err := hash(name, files[name], bundle.SHA256)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		signed.Files = append(signed.Files, File{Name: name, Hash: sum, Algorithm: bundle.SHA256.String()})
	}
	if curve, ok := method.(*jwt.SigningMethodECDSA); ok {
		method = repeatableECDSA{curve}
	}
	token := jwt.NewWithClaims(method, signed)
	token.Header["kid"] = "default" // The id that stock opa gives a key unless told another.
	text, err := token.SignedString(key)
	if err != nil {
		return nil, err
	}
	return json.Marshal(bundle.SignaturesConfig{Signatures: []string{text}})
}

// repeatableECDSA gives the key no random source, which asks it for an RFC 6979 signature.
type repeatableECDSA struct{ *jwt.SigningMethodECDSA }

func (m repeatableECDSA) Sign(text string, key any) ([]byte, error) {
	der, err := crypto.SignMessage(key.(crypto.Signer), nil, []byte(text), m.Hash)
	if err != nil {
		return nil, err
	}
	return signkey.ECDSAToJOSE(der, m.KeySize)
}

// Open returns the files that the content of [FileName] lists, if one of the keys signed it.
func Open(content []byte, keys []crypto.PublicKey) ([]File, error) {
	var config bundle.SignaturesConfig
	if json.Unmarshal(content, &config) != nil || len(config.Signatures) != 1 {
		return nil, errors.New(`it must be JSON with exactly one token in "signatures"`)
	}
	var trusted jwt.VerificationKeySet
	for _, key := range keys {
		trusted.Keys = append(trusted.Keys, key)
	}
	var signed claims
	_, err := jwt.ParseWithClaims(config.Signatures[0], &signed, func(*jwt.Token) (any, error) { return trusted, nil },
		jwt.WithValidMethods(jwks.Algorithms), jwt.WithoutClaimsValidation())
	switch {
	case errors.Is(err, jwt.ErrTokenMalformed):
		return nil, errors.New("the signature is malformed")
	case err != nil:
		return nil, errors.New("the signature was not made by a trusted key")
	case signed.Scope != "":
		return nil, fmt.Errorf("the signature is limited to the scope %.80q; sign without one", signed.Scope)
	}
	return signed.Files, nil
}

// Fingerprint identifies what the content of [FileName] vouches for, and verifies nothing. Unlike a hash of the
// files, it cannot be changed without the key, as by respacing their JSON.
func Fingerprint(content []byte) string {
	var config bundle.SignaturesConfig
	if json.Unmarshal(content, &config) != nil || len(config.Signatures) != 1 {
		return ""
	}
	_, rest, _ := strings.Cut(config.Signatures[0], ".")
	payload, _, _ := strings.Cut(rest, ".")
	return fmt.Sprintf("%x", sha256.Sum256([]byte(payload)))
}

// Check returns what the signature vouches for. OPA signs the value of a data file and not its
// text, so for YAML that is the value as JSON: another parser might read more into the text.
func (f File) Check(content []byte) ([]byte, error) {
	algorithm := bundle.HashingAlgorithm(f.Algorithm)
	if algorithm == bundle.MD5 || algorithm == bundle.SHA1 {
		return nil, fmt.Errorf("its signature uses the broken hash %s", algorithm)
	}
	value, sum, err := hash(f.Name, content, algorithm)
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot be checked against the signature: %w", err)
	case sum != f.Hash:
		return nil, errors.New("the file has changed since it was signed")
	case bundle.IsStructuredDoc(f.Name) && !json.Valid(content):
		return json.Marshal(value)
	}
	return content, nil
}

func hash(name string, content []byte, algorithm bundle.HashingAlgorithm) (value any, sum string, err error) {
	hasher, err := bundle.NewSignatureHasher(algorithm)
	if err != nil {
		return nil, "", err
	}
	if !bundle.IsStructuredDoc(name) {
		value = content
	} else if err := util.Unmarshal(content, &value); err != nil {
		return nil, "", err
	}
	raw, err := hasher.HashFile(value)
	return value, hex.EncodeToString(raw), err
}
