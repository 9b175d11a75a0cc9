package httpapi

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/seal"
)

func reply[T any](c echo.Context, status int, result T, err error) error {
	if err != nil {
		return err
	}
	return c.JSON(status, result)
}

// errorBody is the answer to a request that got no decision.
type errorBody struct {
	Code      seal.Code `json:"code,omitempty"`
	Name      string    `json:"name,omitempty"`
	Error     string    `json:"error"`
	Reason    string    `json:"reason,omitempty"`
	RequestID string    `json:"request_id,omitempty"`
}

func describeError(err error, requestID string, log *slog.Logger) (int, errorBody) {
	if routing, ok := errors.AsType[*echo.HTTPError](err); ok {
		return routing.Code, errorBody{Error: fmt.Sprint(routing.Message)}
	}
	refusal, ok := errors.AsType[*seal.Error](err)
	if !ok {
		log.Error("a request failed", "request_id", requestID, "error", err)
		refusal = seal.Errorf(seal.ExecutionFailed, "internal_error", "the request failed; the server's log has the cause")
	}
	return session.HTTPStatus(err), errorBody{refusal.Code, refusal.Code.Name(), refusal.Message, refusal.Reason, requestID}
}
