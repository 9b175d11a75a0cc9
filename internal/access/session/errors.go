package session

import (
	"errors"
	"net/http"

	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	reasonBadField       = "bad_field"
	reasonUnknownContext = "unknown_context"
	reasonWider          = "wider_than_parent"
	reasonNotFound       = "session_not_found"
	reasonRevoked        = "session_revoked"
	reasonExpired        = "session_expired"
	reasonExecutionUsed  = "execution_used"
	reasonKeyInUse       = "key_in_use"
	reasonParentEnded    = "parent_ended"
)

// HTTPStatus returns the status with which an admin route answers an error of this package:
// 400, 403, 404 or 409 for a refusal, and 503 for a failure.
func HTTPStatus(err error) int {
	refusal, ok := errors.AsType[*seal.Error](err)
	if !ok {
		return http.StatusServiceUnavailable
	}
	switch refusal.Reason {
	case reasonNotFound:
		return http.StatusNotFound
	case reasonExecutionUsed, reasonKeyInUse, reasonParentEnded:
		return http.StatusConflict
	}
	return refusal.Code.HTTPStatus()
}

func hasReason(err error, reason string) bool {
	refusal, ok := errors.AsType[*seal.Error](err)
	return ok && refusal.Reason == reason
}

func badField(format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reasonBadField, format, args...)
}

func widerThanParent(format string, args ...any) error {
	return seal.Errorf(seal.ToolNotAllowed, reasonWider, format, args...)
}

func notFound(execution string) error {
	return seal.Errorf(seal.SessionNotFound, reasonNotFound, "there is no session for execution %s", seal.Quote(execution))
}

func executionUsed(execution, how string) error {
	return seal.Errorf(seal.WorkloadVerificationFailed, reasonExecutionUsed,
		"execution %s %s; an execution id is used once, so choose a new one", seal.Quote(execution), how)
}

func keyInUse() error {
	return seal.Errorf(seal.WorkloadVerificationFailed, reasonKeyInUse,
		"an active session holds this public key under another SecurityContext; make a new key")
}

func parentEnded(parent string) error {
	return seal.Errorf(seal.SessionInactive, reasonParentEnded, "the parent execution %s has expired or been revoked", seal.Quote(parent))
}
