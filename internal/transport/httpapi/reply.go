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

// statuses gives the HTTP status of each kind of error that a service returns. No error may be of two kinds.
type statuses map[error]int

// or returns err with the status of its kind, or else with the fallback status. A fallback of 0 leaves err as it is.
func (s statuses) or(fallback int, err error) error {
	status := fallback
	for kind, own := range s {
		if errors.Is(err, kind) {
			status = own
		}
	}
	if err == nil || status == 0 {
		return err
	}
	return echo.NewHTTPError(status, err.Error())
}

// of returns err with the status of its kind. Any other error is left for describeError.
func (s statuses) of(err error) error { return s.or(0, err) }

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
