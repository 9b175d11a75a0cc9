// Package vpe signs Verified Prompt Envelopes, version 1.0.
//
// A signature covers a prompt, its scope, the issuer, the audience, the times, the nonce and the
// counter. It covers the tool call only where the prompt is that call; a call that travels beside
// the envelope is unsigned, and the scope alone limits it.
package vpe

import (
	"crypto"
	"encoding/json"
	"time"

	wire "github.com/seal-pdp/seal-pdp/internal/format/vpe"
)

// Draft is what an envelope says.
type Draft struct {
	Issuer, Audience string
	// Prompt is free text, or the call as JSON: {"tool":…,"arguments":{…}}, or a JSON-RPC message.
	Prompt string
	// Scope is a JSON object. Without "allowed_tools" it allows no call.
	Scope json.RawMessage
	// IssuedAt is now by default, TTL five minutes, and Nonce random.
	IssuedAt time.Time
	TTL      time.Duration
	Nonce    string
	// Counter, if set, must be above the last one of this issuer and audience.
	Counter *int64
}

// Sign returns an envelope in the ordered layout. The key is an Ed25519 or P-256 one.
func Sign(draft Draft, private crypto.Signer) ([]byte, error) {
	return wire.Sign(wire.Draft{
		Issuer:   draft.Issuer,
		Audience: draft.Audience,
		Prompt:   draft.Prompt,
		Scope:    draft.Scope,
		IssuedAt: draft.IssuedAt,
		TTL:      draft.TTL,
		Nonce:    draft.Nonce,
		Counter:  draft.Counter,
	}, private)
}
