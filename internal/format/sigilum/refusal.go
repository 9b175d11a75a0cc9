package sigilum

import (
	"strings"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Refuse gives one of Sigilum's own codes its nearest SEAL code.
func Refuse(reason, message string, args ...any) error {
	code := seal.InvalidSignature
	switch reason {
	case "SIG_VERIFICATION_FAILED", "SIG_CONTENT_DIGEST_MISMATCH":
		code = seal.SignatureVerificationFailed
	case "SIG_TIMESTAMP_OUT_OF_RANGE", "SIG_REPLAY_DETECTED":
		code = seal.TokenExpired
	case "AUTH_CLAIM_REQUIRED":
		code = seal.ScopeNotFound
	case "AUTH_CLAIMS_UNAVAILABLE":
		code = seal.ExecutionFailed
	default:
		// The certificate stands where SEAL has its token.
		if strings.HasPrefix(reason, "SIG_CERT_") || strings.HasSuffix(reason, "_MISMATCH") {
			code = seal.TokenVerificationFailed
		}
	}
	return seal.Errorf(code, reason, message, args...)
}

// Malformed refuses a request from which no call can be read.
func Malformed(reason, message string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reason, message, args...)
}
