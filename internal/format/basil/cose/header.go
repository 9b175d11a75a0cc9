package cose

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Header is what a message says of itself, in the clear.
type Header struct {
	ContentType string  `cbor:"3,keyasint,omitempty"`
	Claims      *Claims `cbor:"15,keyasint,omitempty"`

	InReplyTo       []byte `cbor:"-70001,keyasint,omitempty"`
	RequestHash     []byte `cbor:"-70002,keyasint,omitempty"`
	SenderKeyID     []byte `cbor:"-70003,keyasint,omitempty"`
	ResponseKeyID   string `cbor:"-70004,keyasint,omitempty"`
	ResponseSubject string `cbor:"-70005,keyasint,omitempty"`
	// Certificates are JWTs about the signer. Only a signed-only message may have them.
	Certificates []string `cbor:"-70006,keyasint,omitempty"`
}

// Claims are the CWT claims that the profile allows.
type Claims struct {
	Issuer   string `cbor:"1,keyasint,omitempty"`
	Audience string `cbor:"3,keyasint,omitempty"`
	Expires  *int64 `cbor:"4,keyasint,omitempty"`
	IssuedAt int64  `cbor:"6,keyasint"`
	ID       []byte `cbor:"7,keyasint"`
}

// protected is a protected header of either layer.
type protected struct {
	Algorithm Algorithm `cbor:"1,keyasint"`
	Critical  []int     `cbor:"2,keyasint,omitempty"`
	KeyID     []byte    `cbor:"4,keyasint,omitempty"`
	Header
}

const maxMessageID = 64

func (h *Header) protect(algorithm Algorithm, keyID []byte) []byte {
	p := protected{Algorithm: algorithm, KeyID: keyID, Header: *h}
	for _, entry := range []struct{ label, size int }{
		{3, len(h.ContentType)}, {-70001, len(h.InReplyTo)}, {-70002, len(h.RequestHash)}, {-70003, len(h.SenderKeyID)},
		{-70004, len(h.ResponseKeyID)}, {-70005, len(h.ResponseSubject)}, {-70006, len(h.Certificates)},
	} {
		if entry.size > 0 {
			p.Critical = append(p.Critical, entry.label)
		}
		if entry.label == 3 && h.Claims != nil {
			p.Critical = append(p.Critical, 15)
		}
	}
	return Encode(&p)
}

func (h *Header) check() error {
	switch {
	case strings.Count(h.ContentType, "/") != 1 || strings.TrimSpace(h.ContentType) != h.ContentType:
		return malformed("the content type %s is no media type", seal.Quote(h.ContentType))
	case slices.Contains(h.Certificates, ""):
		return malformed("a signer certificate is empty")
	case h.Claims == nil && len(h.InReplyTo)+len(h.RequestHash)+len(h.SenderKeyID)+len(h.ResponseKeyID)+len(h.ResponseSubject) > 0:
		return malformed("the labels -70001 to -70005 need CWT claims beside them")
	case h.Claims == nil:
		return nil
	case len(h.Claims.ID) < 1, len(h.Claims.ID) > maxMessageID, len(h.InReplyTo) > maxMessageID:
		return malformed("a message id must have 1 to %d bytes", maxMessageID)
	case len(h.RequestHash) != 0 && len(h.RequestHash) != 32:
		return malformed("request_hash must have 32 bytes")
	case len(h.SenderKeyID) > MaxKeyID, len(h.ResponseKeyID) > MaxKeyID:
		return malformed("a key id must have 1 to %d bytes", MaxKeyID)
	}
	return nil
}

// Role is what a sealed message is for.
type Role string

// The three roles.
const (
	Request  Role = "request"
	Response Role = "response"
	Peer     Role = "peer"
)

// Role returns the one role that the labels fit, or "" if they fit none.
func (h *Header) Role() Role {
	asks, answers := h.ResponseKeyID+h.ResponseSubject != "", len(h.InReplyTo)+len(h.RequestHash) > 0
	switch {
	case len(h.SenderKeyID) == 0:
	case h.ResponseKeyID != "" && !answers:
		return Request
	case len(h.InReplyTo) > 0 && len(h.RequestHash) > 0 && !asks:
		return Response
	case !asks && !answers:
		return Peer
	}
	return ""
}

// DefaultTTL is the life of a message without exp.
const DefaultTTL = time.Minute

// Rules are what a receiver asks of a verified message's claims.
type Rules struct {
	Now          time.Time
	Skew, MaxTTL time.Duration
	// Audiences are those that aud may name. With "" among them it may be absent.
	Audiences []string
	// Role is empty for a message that is not sealed.
	Role Role
	// TTLAdvice ends the refusal of a message that lives too long.
	TTLAdvice string
}

// Check judges times, audience and role, and returns the span in which the same rules would pass the message.
func (r *Rules) Check(h *Header) (from, until time.Time, err error) {
	c := h.Claims
	now := r.Now.Unix()
	skew, maxTTL := int64(r.Skew/time.Second), int64(r.MaxTTL/time.Second)
	// This comes first, so that no sum below can overflow.
	if c.IssuedAt > now+skew {
		return from, until, seal.Errorf(seal.TokenExpired, "claims-issued-in-future",
			"iat is more than %v ahead; check the sender's clock", r.Skew)
	}
	expires := c.IssuedAt + min(maxTTL, int64(DefaultTTL/time.Second))
	if c.Expires != nil {
		expires = *c.Expires
	}
	switch {
	case expires <= c.IssuedAt, expires > c.IssuedAt+maxTTL:
		err = seal.Errorf(seal.TokenExpired, "claims-ttl", "exp must come after iat, by %v at most%s", r.MaxTTL, r.TTLAdvice)
	case now > expires+skew:
		err = seal.Errorf(seal.TokenExpired, "claims-expired", "the message expired more than %v ago; seal it again", r.Skew)
	case !slices.Contains(r.Audiences, c.Audience):
		err = seal.Errorf(seal.TokenVerificationFailed, "claims-audience", "aud is %s; it must name the receiver", seal.Quote(c.Audience))
	case r.Role != "" && h.Role() != r.Role:
		err = seal.Errorf(seal.MalformedEnvelope, "claims-role-shape", "the labels -70001 to -70005 are not those of a %s", r.Role)
	}
	return time.Unix(c.IssuedAt-skew, 0), time.Unix(expires+skew+1, 0), err
}

func (h *Header) checkSender(keyID []byte) error {
	if len(h.SenderKeyID) > 0 && !bytes.Equal(h.SenderKeyID, keyID) {
		return seal.Errorf(seal.MalformedEnvelope, "claims-sender-mismatch", "sender_key_id is not the kid of the signature")
	}
	return nil
}
