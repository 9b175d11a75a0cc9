package vpe

import "github.com/seal-pdp/seal-pdp/seal"

// code is one of VPE's own error codes, and the nearest of SEAL's.
type code struct {
	reason  string
	nearest seal.Code
}

// The codes, in the order of the stages that give them.
var (
	malformedEnvelope  = code{"MALFORMED_ENVELOPE", seal.MalformedEnvelope}
	malformedSignature = code{"MALFORMED_SIGNATURE", seal.InvalidSignature}

	unknownIssuer    = code{"UNKNOWN_ISSUER", seal.SessionNotFound}
	certChainInvalid = code{"CERT_CHAIN_INVALID", seal.TokenVerificationFailed}
	invalidSignature = code{"INVALID_SIGNATURE", seal.SignatureVerificationFailed}
	quorumNotMet     = code{"QUORUM_NOT_MET", seal.SignatureVerificationFailed}
	documentMismatch = code{"DOCUMENT_MISMATCH", seal.SignatureVerificationFailed}
	callMismatch     = code{"CALL_MISMATCH", seal.SignatureVerificationFailed}

	wrongAudience = code{"WRONG_AUDIENCE", seal.TokenVerificationFailed}

	expired     = code{"EXPIRED", seal.TokenExpired}
	notYetValid = code{"NOT_YET_VALID", seal.TokenExpired}
	ttlTooLong  = code{"TTL_TOO_LONG", seal.TokenVerificationFailed}

	nonceReplay         = code{"NONCE_REPLAY", seal.TokenExpired}
	counterNonMonotonic = code{"COUNTER_NON_MONOTONIC", seal.TokenExpired}

	toolNotAllowed     = code{"TOOL_NOT_ALLOWED", seal.ToolNotAllowed}
	tokenLimitExceeded = code{"TOKEN_LIMIT_EXCEEDED", seal.ToolNotAllowed}
	costLimitExceeded  = code{"COST_LIMIT_EXCEEDED", seal.ToolNotAllowed}
	domainNotAllowed   = code{"DOMAIN_NOT_ALLOWED", seal.DomainNotAllowed}

	epdFlagged = code{"EPD_FLAGGED", seal.ToolNotAllowed}
)

// errorf returns a refusal with this code.
func (c code) errorf(format string, args ...any) error {
	return seal.Errorf(c.nearest, c.reason, format, args...)
}
