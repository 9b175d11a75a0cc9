package basil

import (
	"bytes"
	"crypto/sha3"
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// SealCall returns a request to the broker that lives for a minute. The arguments are a JSON object.
// The tools basil.sign, basil.mint-jwt, basil.mint-nats-user and basil.unseal-cose are sent as their own bodies.
func (k *Keys) SealCall(broker *Keys, tool string, arguments []byte, at time.Time) ([]byte, error) {
	contentType, body, err := requestBody(tool, arguments)
	if err != nil {
		return nil, err
	}
	header := k.header(contentType, broker.id, at, cose.DefaultTTL)
	header.ResponseKeyID = k.sealingID
	return k.sealAndSign(cose.Sealed{Header: header, Recipient: []byte(broker.sealingID)}, broker.sealing, body, nil)
}

func requestBody(tool string, arguments []byte) (contentType string, body []byte, err error) {
	if !seal.ValidToolName(tool) {
		return "", nil, fmt.Errorf("the tool name %s is not 1 to 256 of A-Z a-z 0-9 _ . : / -", seal.Quote(tool))
	}
	if _, err := mcp.ToolCall(tool, string(arguments)); err != nil {
		return "", nil, err
	}
	kind := kindOf(tool)
	if kind == nil || kind.tool != tool {
		return typeToolCall, cose.Encode(&toolCall{tool, arguments}), nil
	}
	op, decoder := kind.empty(), json.NewDecoder(bytes.NewReader(arguments))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(op); err != nil {
		return "", nil, fmt.Errorf("the arguments of %s: %w", tool, err)
	}
	return kind.requestType, cose.Encode(op), nil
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

// OpenResponse checks that the broker signed the response, lately, for this very request, and decrypts it.
// A denial is a Response. An error means that nothing can be trusted.
func (k *Keys) OpenResponse(broker *Keys, request, response []byte, at time.Time) (*Response, error) {
	asked, err := cose.Parse(request)
	if err != nil {
		return nil, fmt.Errorf("the request: %w", err)
	}
	m, err := cose.Parse(response)
	if err != nil {
		return nil, err
	}
	if m.Sealed == nil || asked.Claims == nil {
		return nil, invalid("claims-role-shape", "a request and its response are both sealed")
	}
	if err := broker.vouchFor(m, cose.Response, k.id, at); err != nil {
		return nil, err
	}
	wantType, mints := responseTypeOf(asked.ContentType)
	if hash := sha3.Sum256(request); !bytes.Equal(m.RequestHash, hash[:]) || !bytes.Equal(m.InReplyTo, asked.Claims.ID) {
		return nil, invalid("response-mismatch", "the response answers another request")
	}
	if m.ContentType != wantType {
		return nil, invalid("response-mismatch", "the response is %s, and the request calls for %s", seal.Quote(m.ContentType), wantType)
	}
	body, err := k.open(m.Sealed, nil)
	if err != nil {
		return nil, err
	}
	return readResponse(body, wantType, mints)
}

// vouchFor checks that these keys signed a message, and that its claims, if it has any, hold for the receiver now.
func (k *Keys) vouchFor(m *cose.Message, role cose.Role, receiver string, at time.Time) error {
	if string(m.KeyID) != k.signingID {
		return cose.BadSignature(m.KeyID)
	}
	if err := m.Verify(k.verifying); err != nil || m.Claims == nil {
		return err
	}
	if issuer := m.Claims.Issuer; issuer != "" && issuer != k.id {
		return seal.Errorf(seal.TokenVerificationFailed, reasonIssuer, "iss is %s, which is not the id of this signing key", seal.Quote(issuer))
	}
	rules := cose.Rules{Now: at, Skew: defaultSkew, MaxTTL: longestWindow, Audiences: []string{"", receiver}, Role: role}
	_, _, err := rules.Check(&m.Header)
	return err
}

func (k *Keys) open(s *cose.Sealed, externalAAD []byte) ([]byte, error) {
	switch {
	case k.opener == nil:
		return nil, errPublicHalf
	case string(s.Recipient) != k.sealingID:
		return nil, invalid("recipient-unknown", "the message is sealed to %s, and this key is %q", seal.Quote(string(s.Recipient)), k.sealingID)
	}
	return s.Open(k.opener, externalAAD)
}

func readResponse(body []byte, contentType string, mints bool) (*Response, error) {
	var r Response
	var filled bool
	if mints {
		var t tokenResponse
		if err := decodeBody(body, &t); err != nil {
			return nil, err
		}
		r, filled = Response{Status: t.Status, PolicyGeneration: t.Generation, Token: orZero(t.Token), ExpiresAt: orZero(t.Expires)}, t.Token != nil
	} else {
		var d dataResponse
		if err := decodeBody(body, &d); err != nil {
			return nil, err
		}
		r, filled = Response{Status: d.Status, PolicyGeneration: d.Generation, Data: orZero(d.Data)}, d.Data != nil
	}
	if contentType == typeDecision {
		r.Decision, r.Data, filled = r.Data, nil, r.OK()
	}
	if r.Status.Code < StatusOK || r.Status.Code > statusInternal || r.Status.Reason == "" || filled != r.OK() {
		return nil, invalid(reasonBody, "the response's status is unknown, or does not fit its result")
	}
	return &r, nil
}

func orZero[T any](pointer *T) (value T) {
	if pointer != nil {
		value = *pointer
	}
	return value
}
