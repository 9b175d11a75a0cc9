package jwks

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

const maxTokenKeys = 256

// AlgorithmNames lists [Algorithms] for a message.
const AlgorithmNames = "EdDSA, or RS, PS or ES at 256, 384 or 512"

var (
	rsaAlgorithms   = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
	curveAlgorithms = map[string]string{"P-256": "ES256", "P-384": "ES384", "P-521": "ES512"}

	// Algorithms are those with which a token may be signed.
	Algorithms = slices.Concat(rsaAlgorithms, []string{"ES256", "ES384", "ES512", "EdDSA"})

	// ErrNoKeys is wrapped when a well-formed set has no key that can verify a token.
	ErrNoKeys = errors.New("the key set has no usable signing key")
)

// TokenKey is a key that can verify tokens.
type TokenKey struct {
	ID string
	// Algorithms has one element, unless this is an RSA key that states none. RS256 is then the first.
	Algorithms []string
	Public     crypto.PublicKey
}

// TokenKeys is what an issuer's key set contains.
type TokenKeys struct {
	Keys []TokenKey
	// Faults names each key that was skipped because it is weak, damaged or not public.
	Faults []string
}

// ParseTokenKeys reads an issuer's key set. One bad key does not spoil the others.
// Of a file with several SPIFFE trust domains, it reads the keys of trustDomain alone.
func ParseTokenKeys(data []byte, trustDomain string) (TokenKeys, error) {
	entries, err := entriesFor(data, trustDomain)
	if err != nil {
		return TokenKeys{}, err
	}
	if len(entries) > maxTokenKeys {
		return TokenKeys{}, fmt.Errorf("the key set has more than %d keys", maxTokenKeys)
	}
	var set TokenKeys
	var unrelated []string
	for _, entry := range entries {
		if purpose := entry.otherPurpose(); purpose != "" {
			unrelated = append(unrelated, entry.Name+" "+purpose)
			continue
		}
		key, err := entry.tokenKey()
		if err != nil {
			set.Faults = append(set.Faults, fmt.Sprintf("%s: %v", entry.Name, err))
			continue
		}
		set.Keys = append(set.Keys, key)
	}
	switch {
	case len(set.Keys) > 0:
		return set, nil
	case len(entries) == 0:
		return TokenKeys{}, ErrNoKeys
	}
	return TokenKeys{}, fmt.Errorf("%w: %s", ErrNoKeys, strings.Join(slices.Concat(set.Faults, unrelated), "; "))
}

// otherPurpose says why a key is not for tokens, or returns "". Providers publish such keys beside their signing keys.
func (e Entry) otherPurpose() string {
	if e.IsSecret() {
		return "" // A published secret is a fault, whatever it is for.
	}
	for _, member := range []struct {
		name   string
		wanted []string
	}{
		{"use", []string{"sig", "jwt-svid"}}, // The second is SPIFFE's word for the first.
		{"kty", []string{"RSA", "EC", "OKP"}},
		{"crv", []string{"P-256", "P-384", "P-521", "Ed25519"}},
	} {
		if got := e.Get(member.name).Text(); got != "" && !slices.Contains(member.wanted, got) {
			return fmt.Sprintf("has %s %s", member.name, seal.Quote(got))
		}
	}
	if stated := e.algorithm(); stated != "" && !slices.Contains(Algorithms, stated) {
		return "has alg " + seal.Quote(stated)
	}
	operations := e.Get("key_ops")
	isVerify := func(operation jsontree.Value) bool { return operation.Text() == "verify" }
	if operations.IsSet() && !slices.ContainsFunc(slices.Collect(operations.Elements()), isVerify) {
		return "lacks 'verify' in key_ops"
	}
	return ""
}

// algorithm returns the one that the entry states, or "".
func (e Entry) algorithm() string {
	stated := e.Get("alg").Text()
	if stated == "Ed25519" { // RFC 9864's name for EdDSA on this curve.
		return "EdDSA"
	}
	return stated
}

func (e Entry) tokenKey() (TokenKey, error) {
	if e.IsSecret() {
		return TokenKey{}, errors.New("it is a private or symmetric key; a key set to trust holds public keys only")
	}
	// Read as absent, a mistyped kid or alg would let the key verify more tokens than was meant.
	for _, name := range []string{"kid", "alg", "use"} {
		if member := e.Get(name); member.IsSet() && member.Kind() != jsontree.String {
			return TokenKey{}, fmt.Errorf("%s must be a string", name)
		}
	}
	public, err := e.PublicKey()
	if err != nil {
		return TokenKey{}, err
	}
	algorithms := algorithmsOf(public)
	if stated := e.algorithm(); stated != "" {
		if !slices.Contains(algorithms, stated) {
			return TokenKey{}, fmt.Errorf("alg is %s, but the key is one for %s", stated, algorithms[0])
		}
		algorithms = []string{stated}
	}
	return TokenKey{ID: e.Get("kid").Text(), Algorithms: algorithms, Public: public}, nil
}

func algorithmsOf(public crypto.PublicKey) []string {
	switch key := public.(type) {
	case *rsa.PublicKey:
		return rsaAlgorithms
	case *ecdsa.PublicKey:
		return []string{curveAlgorithms[key.Params().Name]}
	}
	return []string{"EdDSA"}
}
