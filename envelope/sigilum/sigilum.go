// Package sigilum signs HTTP requests in Sigilum's profile of RFC 9421.
//
// An agent needs only an [Identity], from [NewIdentity] or [LoadIdentity], and [Identity.Sign].
//
// The signature covers the method, the URL, the body and the sigilum-* headers, and no other header.
// It proves that a key's holder sent the request. Anyone can certify a key for any namespace, so
// only an approved claim ties the key to one; the decision point looks that up on every call.
package sigilum

import (
	"net/http"
	"time"

	wire "github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

// Identity is an agent's private key and its certificate. It is safe for concurrent use.
type Identity struct{ wire wire.Identity }

// NewIdentity makes a key and certifies it for a namespace until expires. With the zero time, it never expires.
func NewIdentity(namespace string, expires time.Time) (*Identity, error) {
	return wrap(wire.NewIdentity(namespace, expires))
}

// LoadIdentity reads an identity.json, such as Sigilum's SDKs write.
func LoadIdentity(path string) (*Identity, error) { return wrap(wire.LoadIdentity(path)) }

func wrap(id *wire.Identity, err error) (*Identity, error) {
	if err != nil {
		return nil, err
	}
	return &Identity{*id}, nil
}

// Save writes an identity.json that only its owner can read, in place of any file at path.
func (id *Identity) Save(path string) error { return id.wire.Save(path) }

// PublicKey returns the key as a claim names it.
func (id *Identity) PublicKey() string { return id.wire.PublicKey() }

// KeyID returns the name under which policy and the audit log know the key.
func (id *Identity) KeyID() string { return id.wire.KeyID() }

// SignOptions are all optional.
type SignOptions struct {
	// Subject is on whose behalf the agent calls. The default is the namespace.
	Subject string
	// AgentID names the agent. Of Sigilum's own verifiers, only those in Go accept it.
	AgentID string
	// Created is now by default, and Nonce a new UUID.
	Created time.Time
	Nonce   string
}

// Sign returns the headers to add to a request. The URL must be spelt as it will be sent.
func (id *Identity) Sign(method, url string, body []byte, options SignOptions) (http.Header, error) {
	return id.wire.Sign(method, url, body, wire.SignOptions(options))
}
