package basil

import (
	"bytes"
	"crypto/sha3"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// SealCall returns a request to the broker that lives for a minute. The arguments are a JSON object.
// The tools basil.sign, basil.mint-jwt, basil.mint-nats-user and basil.unseal-cose are sent as their own bodies.
func (k *Keys) SealCall(broker *Keys, tool string, arguments []byte, at time.Time) ([]byte, error) {
	contentType, body, err := RequestBody(tool, arguments)
	if err != nil {
		return nil, err
	}
	header := k.Header(contentType, broker.ID, at, cose.DefaultTTL)
	header.ResponseKeyID = k.SealingID
	return k.SealAndSign(cose.Sealed{Header: header, Recipient: []byte(broker.SealingID)}, broker.Sealing, body, nil)
}

// RequestBody encodes a call as the body of a request.
func RequestBody(tool string, arguments []byte) (contentType string, body []byte, err error) {
	if !seal.ValidToolName(tool) {
		return "", nil, fmt.Errorf("the tool name %s is not 1 to 256 of A-Z a-z 0-9 _ . : / -", seal.Quote(tool))
	}
	if _, err := mcp.ToolCall(tool, string(arguments)); err != nil {
		return "", nil, err
	}
	kind := KindOf(tool)
	if kind == nil || kind.Tool != tool {
		return TypeToolCall, cose.Encode(&ToolCall{tool, arguments}), nil
	}
	op := kind.NewBody()
	if err := textfile.DecodeKnown(bytes.NewReader(arguments), op); err != nil {
		return "", nil, fmt.Errorf("the arguments of %s: %w", tool, err)
	}
	return kind.RequestType, cose.Encode(op), nil
}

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
		return nil, Invalid("claims-role-shape", "a request and its response are both sealed")
	}
	if err := broker.VerifySender(m, cose.Response, k.ID, at); err != nil {
		return nil, err
	}
	wantType, mints := ResponseTypeOf(asked.ContentType)
	if hash := sha3.Sum256(request); !bytes.Equal(m.RequestHash, hash[:]) || !bytes.Equal(m.InReplyTo, asked.Claims.ID) {
		return nil, Invalid("response-mismatch", "the response answers another request")
	}
	if m.ContentType != wantType {
		return nil, Invalid("response-mismatch", "the response is %s, and the request calls for %s", seal.Quote(m.ContentType), wantType)
	}
	body, err := k.Open(m.Sealed, nil)
	if err != nil {
		return nil, err
	}
	return ReadResponse(body, wantType, mints)
}
