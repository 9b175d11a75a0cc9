package basil

import (
	"cmp"
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha3"
	"math/big"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

const mediaType = "application/cose"

// Status is the outcome of a request.
type Status struct {
	// Code is 1 for OK, 2 for DENIED, 3 for INVALID_REQUEST and 4 for INTERNAL_ERROR.
	Code      int     `cbor:"1,keyasint" json:"code"`
	Reason    string  `cbor:"2,keyasint" json:"reason"`
	Message   *string `cbor:"3,keyasint" json:"message,omitempty"`
	Retryable bool    `cbor:"4,keyasint" json:"retryable"`
}

// The values of [Status.Code].
const (
	StatusOK = 1 + iota
	statusDenied
	statusInvalid
	statusInternal
)

// dataResponse carries a decision, a signature or a plaintext.
type dataResponse struct {
	Status     Status  `cbor:"1,keyasint"`
	Generation uint64  `cbor:"2,keyasint"`
	Data       *[]byte `cbor:"3,keyasint"`
}

type tokenResponse struct {
	Status     Status  `cbor:"1,keyasint"`
	Generation uint64  `cbor:"2,keyasint"`
	Token      *string `cbor:"3,keyasint"`
	Expires    *int64  `cbor:"4,keyasint"`
}

func statusOf(denial *seal.Error) Status {
	switch {
	case denial == nil:
		return Status{Code: StatusOK, Reason: "OK"}
	case denial.Code == seal.ExecutionFailed:
		return Status{statusInternal, "INTERNAL_ERROR", &denial.Message, true}
	case denial.Reason == reasonContentType, denial.Reason == reasonAlgorithm:
		return Status{statusInvalid, denial.Reason, &denial.Message, false}
	case denial.Code == seal.MalformedEnvelope:
		return Status{statusInvalid, reasonBody, &denial.Message, false}
	}
	return Status{statusDenied, denial.Code.Name(), &denial.Message, false}
}

// generationOf is the same on every replica, as a counter would not be. It fits a JSON number.
func generationOf(revision string) uint64 {
	digest := sha256.Sum256([]byte(revision))
	return new(big.Int).SetBytes(digest[:6]).Uint64()
}

// responseTypeOf returns the type that answers a request's, and whether it holds a token.
func responseTypeOf(requestType string) (contentType string, mints bool) {
	if kind := kindOf(requestType); kind != nil && kind.requestType == requestType {
		return kind.responseType, kind.mints
	}
	return typeDecision, false
}

// reply seals an outcome to the caller, bound to the request.
func (i *invocation) reply(_ context.Context, outcome format.Outcome) (string, []byte, error) {
	status, generation, made := statusOf(outcome.Denial), generationOf(i.message.Bundle), i.result
	if outcome.Denial != nil {
		made = result{}
	}
	var body any = &dataResponse{status, generation, made.data}
	contentType, mints := responseTypeOf(i.request.ContentType)
	if mints {
		body = &tokenResponse{status, generation, made.token, made.expires}
	} else if contentType == typeDecision {
		body = &dataResponse{status, generation, &outcome.JSON}
	}
	hash := sha3.Sum256(i.message.Body)
	header := i.keys.header(contentType, "", time.Now(), cose.DefaultTTL)
	header.InReplyTo, header.RequestHash = i.request.Claims.ID, hash[:]
	to := i.request.ResponseKeyID
	sealed, err := i.keys.sealAndSign(cose.Sealed{Header: header, Recipient: []byte(to)}, i.signer.responseKeys[to], cose.Encode(body), nil)
	return mediaType, sealed, err
}

// header returns that of a peer message from these keys.
func (k *Keys) header(contentType, audience string, at time.Time, ttl time.Duration) cose.Header {
	claims := &cose.Claims{Issuer: k.id, Audience: audience, IssuedAt: at.Unix(), Expires: new(at.Add(ttl).Unix()), ID: make([]byte, 16)}
	rand.Read(claims.ID)
	return cose.Header{ContentType: contentType, Claims: claims, SenderKeyID: []byte(k.signingID)}
}

func (k *Keys) sealAndSign(s cose.Sealed, to *ecdh.PublicKey, body, externalAAD []byte) ([]byte, error) {
	if k.signer == nil {
		return nil, errPublicHalf
	}
	s.Cipher = cmp.Or(s.Cipher, cose.AESGCM)
	inner, err := cose.Seal(s, to, body, externalAAD)
	if err != nil {
		return nil, err
	}
	return cose.Sign(k.signer, k.signingID, &cose.Header{}, inner)
}
