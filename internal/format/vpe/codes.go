package vpe

import "github.com/seal-pdp/seal-pdp/seal"

// Code is one of VPE's own error codes, and the nearest of SEAL's.
type Code struct {
	Reason  string
	nearest seal.Code
}

// The codes, in the order of the stages that give them.
var (
	MalformedEnvelope  = Code{"MALFORMED_ENVELOPE", seal.MalformedEnvelope}
	MalformedSignature = Code{"MALFORMED_SIGNATURE", seal.InvalidSignature}

	UnknownIssuer    = Code{"UNKNOWN_ISSUER", seal.SessionNotFound}
	CertChainInvalid = Code{"CERT_CHAIN_INVALID", seal.TokenVerificationFailed}
	InvalidSignature = Code{"INVALID_SIGNATURE", seal.SignatureVerificationFailed}
	QuorumNotMet     = Code{"QUORUM_NOT_MET", seal.SignatureVerificationFailed}
	documentMismatch = Code{"DOCUMENT_MISMATCH", seal.SignatureVerificationFailed}
	callMismatch     = Code{"CALL_MISMATCH", seal.SignatureVerificationFailed}

	WrongAudience = Code{"WRONG_AUDIENCE", seal.TokenVerificationFailed}

	Expired     = Code{"EXPIRED", seal.TokenExpired}
	NotYetValid = Code{"NOT_YET_VALID", seal.TokenExpired}
	TTLTooLong  = Code{"TTL_TOO_LONG", seal.TokenVerificationFailed}

	NonceReplay         = Code{"NONCE_REPLAY", seal.TokenExpired}
	CounterNonMonotonic = Code{"COUNTER_NON_MONOTONIC", seal.TokenExpired}

	ToolNotAllowed     = Code{"TOOL_NOT_ALLOWED", seal.ToolNotAllowed}
	TokenLimitExceeded = Code{"TOKEN_LIMIT_EXCEEDED", seal.ToolNotAllowed}
	CostLimitExceeded  = Code{"COST_LIMIT_EXCEEDED", seal.ToolNotAllowed}
	DomainNotAllowed   = Code{"DOMAIN_NOT_ALLOWED", seal.DomainNotAllowed}

	EPDFlagged = Code{"EPD_FLAGGED", seal.ToolNotAllowed}
)

// Errorf returns a refusal with this code.
func (c Code) Errorf(format string, args ...any) error {
	return seal.Errorf(c.nearest, c.Reason, format, args...)
}
