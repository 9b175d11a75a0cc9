// Package basil is a client of Basil's sealed invocations: a COSE_Sign1 around a COSE_Encrypt.
//
// A Go client starts with [ParseKeys], seals a tool call with [Keys.SealCall], and trusts an answer
// only through [Keys.OpenResponse]. The signature covers the headers and the ciphertext. Only the
// body is secret: key ids, subject, audience and times travel in the clear.
package basil

import (
	"encoding/json"
	"time"

	wire "github.com/seal-pdp/seal-pdp/internal/format/basil"
)

// Keys are one party's id, signing key and sealing key: whole, or only their public halves.
type Keys struct{ wire wire.Keys }

// GenerateKeys makes keys that sign by "ed25519" or "es256". The id is a caller's subject, or a broker's basil:// URI.
func GenerateKeys(id, algorithm string) (*Keys, error) { return wrap(wire.GenerateKeys(id, algorithm)) }

// ParseKeys reads a file that `pdp basil keygen` wrote, or its public half. No error shows a key.
func ParseKeys(data []byte) (*Keys, error) { return wrap(wire.ParseKeys(data)) }

func wrap(keys *wire.Keys, err error) (*Keys, error) {
	if err != nil {
		return nil, err
	}
	return &Keys{*keys}, nil
}

// File returns what [ParseKeys] reads, with any private keys.
func (k *Keys) File() []byte { return k.wire.File() }

// Identity returns the YAML for a bundle's identities folder that lets these keys call under a SecurityContext.
func (k *Keys) Identity(context string) string { return k.wire.Identity(context) }

// String returns the id, so that printing keys shows no secret.
func (k *Keys) String() string { return k.wire.String() }

// SealCall returns a request to the broker that lives for a minute. The arguments are a JSON object.
// The tools basil.sign, basil.mint-jwt, basil.mint-nats-user and basil.unseal-cose are sent as their own bodies.
func (k *Keys) SealCall(broker *Keys, tool string, arguments []byte, at time.Time) ([]byte, error) {
	return k.wire.SealCall(&broker.wire, tool, arguments, at)
}

// OpenResponse checks that the broker signed the response recently and for this request, and decrypts it.
// A denial is a Response. An error means that nothing can be trusted.
func (k *Keys) OpenResponse(broker *Keys, request, response []byte, at time.Time) (*Response, error) {
	opened, err := k.wire.OpenResponse(&broker.wire, request, response, at)
	if err != nil {
		return nil, err
	}
	return &Response{
		Status:           Status(opened.Status),
		PolicyGeneration: opened.PolicyGeneration,
		Decision:         opened.Decision,
		Data:             opened.Data,
		Token:            opened.Token,
		ExpiresAt:        opened.ExpiresAt,
	}, nil
}

// Response is a broker's answer, verified. Of Decision, Data and Token, a request's type gives one.
type Response struct {
	Status Status `json:"status"`
	// PolicyGeneration changes when the policy does.
	PolicyGeneration uint64 `json:"policy_generation"`
	// Decision is the JSON of /v1/decide, for a tool call.
	Decision json.RawMessage `json:"decision,omitempty"`
	// Data is a signature, or what was unsealed.
	Data      []byte `json:"data,omitempty"`
	Token     string `json:"jwt,omitempty"`
	ExpiresAt int64  `json:"expires_at_unix,omitempty"`
}

// OK reports whether the request was allowed and, if it asked for work, carried out.
func (r *Response) OK() bool { return r.Status.Code == wire.StatusOK }

// Status is the outcome of a request.
type Status struct {
	// Code is 1 for OK, 2 for DENIED, 3 for INVALID_REQUEST and 4 for INTERNAL_ERROR.
	Code      int     `cbor:"1,keyasint" json:"code"`
	Reason    string  `cbor:"2,keyasint" json:"reason"`
	Message   *string `cbor:"3,keyasint" json:"message,omitempty"`
	Retryable bool    `cbor:"4,keyasint" json:"retryable"`
}
