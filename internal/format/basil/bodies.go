package basil

import (
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The content types of a tool call and its answer, and the reasons for which a message is refused.
const (
	TypeToolCall = "application/vnd.pdp.tool-call"
	TypeDecision = "application/vnd.pdp.decision"

	// OwnToolPrefix starts the tool names under which policy sees operations. No tool call may use such a name.
	OwnToolPrefix = "basil."

	ReasonBody        = "INVALID_REQUEST_BODY"
	ReasonContentType = "UNSUPPORTED_CONTENT_TYPE"
	ReasonIssuer      = "claims-issuer"
	ReasonAlgorithm   = "UNSUPPORTED_SIGNING_ALGORITHM"
)

// ToolCall is the body that asks for a decision on a tool call.
type ToolCall struct {
	Tool      string `cbor:"1,keyasint"`
	Arguments []byte `cbor:"2,keyasint"`
}

// OperationKind describes one of the operations that pdp carries out itself.
type OperationKind struct {
	Tool, RequestType, ResponseType string
	// Mints is set where the response holds a token.
	Mints bool
	// NewBody returns a pointer to a zero body of this kind.
	NewBody func() any
}

// OperationKinds lists Basil's own operations.
var OperationKinds = []OperationKind{
	{
		Tool:         "basil.sign",
		RequestType:  "application/basil.sign-request",
		ResponseType: "application/basil.sign-response",
		NewBody:      func() any { return &SignRequest{} },
	},
	{
		Tool:         "basil.mint-jwt",
		RequestType:  "application/basil.mint-jwt-request",
		ResponseType: "application/basil.mint-jwt-response",
		Mints:        true,
		NewBody:      func() any { return &MintJWT{} },
	},
	{
		Tool:         "basil.mint-nats-user",
		RequestType:  "application/basil.mint-nats-user-request",
		ResponseType: "application/basil.mint-nats-user-response",
		Mints:        true,
		NewBody:      func() any { return &MintNATSUser{} },
	},
	UnsealKind,
}

// UnsealKind is the operation that also has a gRPC method of its own.
var UnsealKind = OperationKind{
	Tool:         "basil.unseal-cose",
	RequestType:  "application/vnd.pdp.unseal-request",
	ResponseType: "application/vnd.pdp.unseal-response",
	NewBody:      func() any { return &UnsealRequest{} },
}

// KindOf finds an operation by its tool or by either content type, or returns nil.
func KindOf(word string) *OperationKind {
	for i := range OperationKinds {
		if kind := &OperationKinds[i]; word == kind.Tool || word == kind.RequestType || word == kind.ResponseType {
			return kind
		}
	}
	return nil
}

// Invalid refuses a malformed message.
func Invalid(reason, format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reason, format, args...)
}

// DecodeBody reads the CBOR of a body.
func DecodeBody(data []byte, into any) error {
	if err := cose.Decode("the body", data, into); err != nil {
		return Invalid(ReasonBody, "%v", err)
	}
	return nil
}

// Binary is a byte string, which JSON shows as base64url.
type Binary []byte

// MarshalText writes base64url.
func (b Binary) MarshalText() ([]byte, error) { return []byte(ToText(b)), nil }

// UnmarshalText reads base64url.
func (b *Binary) UnmarshalText(text []byte) error {
	*b = fromText(string(text))
	if *b == nil {
		return Invalid(ReasonBody, "%s is not base64url", seal.Quote(string(text)))
	}
	return nil
}

// Object is a byte string that holds a JSON object. Empty stands for {}.
type Object []byte

// MarshalJSON returns the object as it is.
func (o Object) MarshalJSON() ([]byte, error) {
	if len(o) == 0 {
		return []byte("{}"), nil
	}
	return o, nil
}

// UnmarshalJSON keeps the text as it is.
func (o *Object) UnmarshalJSON(text []byte) error {
	*o = append(Object{}, text...)
	return nil
}

// SignRequest asks for a signature by a Transit key.
type SignRequest struct {
	KeyID     string `cbor:"1,keyasint" json:"key_id"`
	Message   Binary `cbor:"2,keyasint" json:"message"`
	Algorithm int32  `cbor:"3,keyasint" json:"algorithm"`
}

// MintJWT asks for a JWT that a Transit key signs.
type MintJWT struct {
	KeyID   string  `cbor:"1,keyasint" json:"key_id"`
	Subject *string `cbor:"2,keyasint" json:"subject,omitempty"`
	TTL     *uint64 `cbor:"3,keyasint" json:"ttl_secs,omitempty"`
	Claims  Object  `cbor:"4,keyasint" json:"claims_json"`
}

// MintNATSUser asks for a NATS user's JWT that an account's Transit key signs.
type MintNATSUser struct {
	KeyID         string  `cbor:"1,keyasint" json:"account_key_id"`
	User          string  `cbor:"2,keyasint" json:"user_nkey"`
	Name          string  `cbor:"3,keyasint" json:"name"`
	TTL           *uint64 `cbor:"4,keyasint" json:"ttl_secs,omitempty"`
	IssuerAccount *string `cbor:"5,keyasint" json:"issuer_account,omitempty"`
}

// UnsealRequest asks for the plaintext of a COSE_Encrypt.
type UnsealRequest struct {
	KeyID       string `cbor:"1,keyasint" json:"key_id"`
	Message     Binary `cbor:"2,keyasint" json:"cose_encrypt"`
	ExternalAAD Binary `cbor:"3,keyasint" json:"external_aad"`
}
