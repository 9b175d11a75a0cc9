package basil

import "encoding/json"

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
	StatusDenied
	StatusInvalid
	StatusInternal
)

// DataResponse carries a decision, a signature or a plaintext.
type DataResponse struct {
	Status     Status  `cbor:"1,keyasint"`
	Generation uint64  `cbor:"2,keyasint"`
	Data       *[]byte `cbor:"3,keyasint"`
}

// TokenResponse carries a minted token.
type TokenResponse struct {
	Status     Status  `cbor:"1,keyasint"`
	Generation uint64  `cbor:"2,keyasint"`
	Token      *string `cbor:"3,keyasint"`
	Expires    *int64  `cbor:"4,keyasint"`
}

// ResponseTypeOf returns the type that answers a request's, and whether it holds a token.
func ResponseTypeOf(requestType string) (contentType string, mints bool) {
	if kind := KindOf(requestType); kind != nil && kind.RequestType == requestType {
		return kind.ResponseType, kind.Mints
	}
	return TypeDecision, false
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
func (r *Response) OK() bool { return r.Status.Code == StatusOK }

// ReadResponse reads the decrypted body of a response of this content type.
func ReadResponse(body []byte, contentType string, mints bool) (*Response, error) {
	var r Response
	var filled bool
	if mints {
		var t TokenResponse
		if err := DecodeBody(body, &t); err != nil {
			return nil, err
		}
		r = Response{Status: t.Status, PolicyGeneration: t.Generation, Token: orZero(t.Token), ExpiresAt: orZero(t.Expires)}
		filled = t.Token != nil
	} else {
		var d DataResponse
		if err := DecodeBody(body, &d); err != nil {
			return nil, err
		}
		r, filled = Response{Status: d.Status, PolicyGeneration: d.Generation, Data: orZero(d.Data)}, d.Data != nil
	}
	if contentType == TypeDecision {
		r.Decision, r.Data = r.Data, nil
		filled = r.OK() // A denial carries a decision too.
	}
	if r.Status.Code < StatusOK || r.Status.Code > StatusInternal || r.Status.Reason == "" || filled != r.OK() {
		return nil, Invalid(ReasonBody, "the response's status is unknown, or does not fit its result")
	}
	return &r, nil
}

func orZero[T any](pointer *T) (value T) {
	if pointer != nil {
		value = *pointer
	}
	return value
}
