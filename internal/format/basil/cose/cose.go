// Package cose is Basil's strict profile of COSE: COSE_Sign1, COSE_Encrypt, and the one inside the other.
//
// A message has exactly one encoding. Each parser rebuilds what it has read and requires the same
// bytes, which refuses whatever the profile does not list. Every refusal is a *[seal.Error].
package cose

import (
	"bytes"

	"github.com/fxamacker/cbor/v2"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Algorithm is a COSE code point.
type Algorithm int

// The algorithms of the profile.
const (
	EdDSA    Algorithm = -8
	ES256    Algorithm = -7
	AESGCM   Algorithm = 3
	ChaCha20 Algorithm = 24
	ecdhHKDF Algorithm = -25
)

const (
	sign1Tag   = "\xd2"
	encryptTag = "\xd8\x60"

	// MaxKeyID is the length of the longest key id.
	MaxKeyID = 128
)

// Fixed options cannot fail.
var (
	encoder, _ = cbor.EncOptions{Sort: cbor.SortCoreDeterministic, NilContainers: cbor.NilContainerAsEmpty}.EncMode()
	decoder, _ = cbor.DecOptions{
		DupMapKey: cbor.DupMapKeyEnforcedAPF, IndefLength: cbor.IndefLengthForbidden, TagsMd: cbor.TagsForbidden,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField, MaxNestedLevels: 6, MaxArrayElements: 16, MaxMapPairs: 16,
	}.DecMode()
)

// Encode returns the deterministic encoding of one of the profile's structures.
func Encode(value any) []byte {
	encoded, err := encoder.Marshal(value)
	if err != nil {
		panic(err) // Only a type that CBOR cannot hold fails.
	}
	return encoded
}

// Decode reads a structure that must be in its deterministic encoding, with no key left out.
func Decode(what string, data []byte, into any) error {
	if err := decoder.Unmarshal(data, into); err != nil {
		return malformed("%s is not the CBOR that the profile defines: %s", what, seal.Quote(err.Error()))
	}
	return same(what, data, Encode(into))
}

func same(what string, received, rebuilt []byte) error {
	if bytes.Equal(received, rebuilt) {
		return nil
	}
	return seal.Errorf(seal.MalformedEnvelope, "decode-not-canonical",
		"%s is not in the profile's one encoding: shortest heads, sorted keys, the exact crit list, and no entry missing, empty or added",
		what)
}

func decodeTagged(what, tag string, data []byte, into any) error {
	content, tagged := bytes.CutPrefix(data, []byte(tag))
	if !tagged {
		return seal.Errorf(seal.MalformedEnvelope, "decode-wrong-tag", "expected a tagged %s, as raw bytes", what)
	}
	return Decode("the "+what, content, into)
}

func malformed(format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, "decode-malformed", format, args...)
}

func checkKeyID(id []byte) error {
	if len(id) < 1 || len(id) > MaxKeyID {
		return malformed("a key id has %d bytes; it must have 1 to %d", len(id), MaxKeyID)
	}
	return nil
}

// Signed reports whether a message starts as a COSE_Sign1.
func Signed(message []byte) bool { return bytes.HasPrefix(message, []byte(sign1Tag)) }
