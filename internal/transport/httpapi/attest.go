package httpapi

import (
	"errors"
	"log/slog"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/seal"
)

// attested is a session under the names that the official SDKs read.
type attested struct {
	*session.IssuedToken
	SessionID string `json:"session_id"`
}

// attestRefusal says everything twice: the protocol's RFC has error_code and message, the TypeScript SDK reads error.message.
type attestRefusal struct {
	Status    string      `json:"status"`
	ErrorCode seal.Code   `json:"error_code"`
	Message   string      `json:"message"`
	Error     attestCause `json:"error"`
}

type attestCause struct {
	Code      seal.Code `json:"code"`
	Name      string    `json:"name"`
	Message   string    `json:"message"`
	Reason    string    `json:"reason"`
	RequestID string    `json:"request_id"`
}

func attestRoute(attestation *attest.Service, log *slog.Logger) echo.HandlerFunc {
	return func(c echo.Context) error {
		ctx := audited(c)
		request, header := c.Request(), c.Response().Header()
		header.Set(echo.HeaderCacheControl, "no-store")
		// A body that could not be read is nil, which Attest refuses as empty.
		body, _ := readBody(request, attest.MaxBodyBytes, 8*attest.MaxBodyBytes)
		issued, err := attestation.Attest(ctx, attest.Attempt{
			Body: body, Address: request.RemoteAddr, Token: bearer.FromHeader(request.Header), TLS: request.TLS,
		})
		if err == nil {
			return c.JSON(http.StatusOK, attested{issued, issued.Execution})
		}
		if throttled, ok := errors.AsType[*attest.ThrottledError](err); ok {
			header.Set(echo.HeaderRetryAfter, strconv.FormatInt(throttled.RetrySeconds, 10))
		}
		status, cause := describeError(err, header.Get(requestIDHeader), log)
		header.Set("x-seal-code", strconv.Itoa(int(cause.Code)))
		return c.JSON(status, attestRefusal{
			Status:    "error",
			ErrorCode: cause.Code,
			Message:   cause.Error,
			Error:     attestCause{Code: cause.Code, Name: cause.Name, Message: cause.Error, Reason: cause.Reason, RequestID: cause.RequestID},
		})
	}
}
