package basil

import (
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The content types of a tool call and its answer, and the reasons for which a message is refused.
const (
	typeToolCall = "application/vnd.pdp.tool-call"
	typeDecision = "application/vnd.pdp.decision"

	// ownTools starts the tool names under which policy sees operations. No tool call may use such a name.
	ownTools = "basil."

	reasonBody        = "INVALID_REQUEST_BODY"
	reasonContentType = "UNSUPPORTED_CONTENT_TYPE"
	reasonIssuer      = "claims-issuer"
	reasonAlgorithm   = "UNSUPPORTED_SIGNING_ALGORITHM"
)

// toolCall is the body that asks for a decision on a tool call.
type toolCall struct {
	Tool      string `cbor:"1,keyasint"`
	Arguments []byte `cbor:"2,keyasint"`
}

// operationKind describes one of the operations that pdp carries out itself.
type operationKind struct {
	tool, requestType, responseType string
	// mints is set where the response holds a token.
	mints bool
	// empty returns a pointer to a zero body of this kind.
	empty func() any
}

// operationKinds lists Basil's own operations.
var operationKinds = []operationKind{
	{
		tool:         "basil.sign",
		requestType:  "application/basil.sign-request",
		responseType: "application/basil.sign-response",
		empty:        func() any { return &signRequest{} },
	},
	{
		tool:         "basil.mint-jwt",
		requestType:  "application/basil.mint-jwt-request",
		responseType: "application/basil.mint-jwt-response",
		mints:        true,
		empty:        func() any { return &mintJWT{} },
	},
	{
		tool:         "basil.mint-nats-user",
		requestType:  "application/basil.mint-nats-user-request",
		responseType: "application/basil.mint-nats-user-response",
		mints:        true,
		empty:        func() any { return &mintNATSUser{} },
	},
	unsealKind,
}

// unsealKind is the operation that also has a gRPC method of its own.
var unsealKind = operationKind{
	tool:         "basil.unseal-cose",
	requestType:  "application/vnd.pdp.unseal-request",
	responseType: "application/vnd.pdp.unseal-response",
	empty:        func() any { return &unsealRequest{} },
}

// kindOf finds an operation by its tool or by either content type, or returns nil.
func kindOf(word string) *operationKind {
	for i := range operationKinds {
		if kind := &operationKinds[i]; word == kind.tool || word == kind.requestType || word == kind.responseType {
			return kind
		}
	}
	return nil
}

// invalid refuses a malformed message.
func invalid(reason, format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reason, format, args...)
}

// decodeBody reads the CBOR of a body.
func decodeBody(data []byte, into any) error {
	if err := cose.Decode("the body", data, into); err != nil {
		return invalid(reasonBody, "%v", err)
	}
	return nil
}

// binary is a byte string, which JSON shows as base64url.
type binary []byte

func (b binary) MarshalText() ([]byte, error) { return []byte(toText(b)), nil }

func (b *binary) UnmarshalText(text []byte) error {
	if *b = fromText(string(text)); *b == nil {
		return invalid(reasonBody, "%s is not base64url", seal.Quote(string(text)))
	}
	return nil
}

// object is a byte string that holds a JSON object. Empty stands for {}.
type object []byte

func (o object) MarshalJSON() ([]byte, error) {
	if len(o) == 0 {
		return []byte("{}"), nil
	}
	return o, nil
}

func (o *object) UnmarshalJSON(text []byte) error {
	*o = append(object{}, text...)
	return nil
}

// signRequest asks for a signature by a Transit key.
type signRequest struct {
	KeyID     string `cbor:"1,keyasint" json:"key_id"`
	Message   binary `cbor:"2,keyasint" json:"message"`
	Algorithm int32  `cbor:"3,keyasint" json:"algorithm"`
}

// mintJWT asks for a JWT that a Transit key signs.
type mintJWT struct {
	KeyID   string  `cbor:"1,keyasint" json:"key_id"`
	Subject *string `cbor:"2,keyasint" json:"subject,omitempty"`
	TTL     *uint64 `cbor:"3,keyasint" json:"ttl_secs,omitempty"`
	Claims  object  `cbor:"4,keyasint" json:"claims_json"`
}

// mintNATSUser asks for a NATS user's JWT that an account's Transit key signs.
type mintNATSUser struct {
	KeyID         string  `cbor:"1,keyasint" json:"account_key_id"`
	User          string  `cbor:"2,keyasint" json:"user_nkey"`
	Name          string  `cbor:"3,keyasint" json:"name"`
	TTL           *uint64 `cbor:"4,keyasint" json:"ttl_secs,omitempty"`
	IssuerAccount *string `cbor:"5,keyasint" json:"issuer_account,omitempty"`
}

// unsealRequest asks for the plaintext of a COSE_Encrypt.
type unsealRequest struct {
	KeyID       string `cbor:"1,keyasint" json:"key_id"`
	Message     binary `cbor:"2,keyasint" json:"cose_encrypt"`
	ExternalAAD binary `cbor:"3,keyasint" json:"external_aad"`
}
