package httpapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"

	"github.com/google/uuid"
	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/seal"
)

const requestIDHeader = "x-seal-request-id"

func newRequestID(c echo.Context) string {
	id := uuid.NewString()
	c.Response().Header().Set(requestIDHeader, id)
	return id
}

// audited gives the request an id that both its answer and its audit records carry.
func audited(c echo.Context) context.Context {
	return session.WithRequestID(c.Request().Context(), newRequestID(c))
}

// readBody returns at most limit+1 bytes, which is enough to tell that a body is too large. It drains
// the rest, up to drainLimit, since a sender that is cut off sees an error and never the refusal.
func readBody(request *http.Request, limit, drainLimit int) ([]byte, *seal.Error) {
	counted := intake.From(request.Context())
	body, err := counted.Read(request.Context(), request.Body, request.ContentLength, limit+1)
	if errors.Is(err, intake.ErrNoRoom) || len(body) > limit {
		_, _ = io.CopyN(io.Discard, request.Body, int64(drainLimit-len(body)))
	}
	switch {
	case errors.Is(err, intake.ErrNoRoom), err == nil && !counted.Arrived():
		return nil, intake.ErrNoRoom
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, seal.Errorf(seal.MalformedEnvelope, "unreadable_body", "the body did not arrive within %v", readTimeout)
	case err != nil:
		return nil, seal.Errorf(seal.MalformedEnvelope, "unreadable_body", "the body broke off before its end")
	}
	return body, nil
}

// readOptional reads a body that is empty or a JSON object, which shape describes. It refuses an
// unknown field: a misspelt one must not turn a command on one thing into a command on the default.
func readOptional(c echo.Context, limit int, into any, shape string) error {
	body, readErr := readBody(c.Request(), limit, 8*limit)
	if readErr != nil {
		return echo.NewHTTPError(http.StatusBadRequest, readErr.Message)
	}
	if len(body) > limit || len(body) > 0 && (!json.Valid(body) || textfile.DecodeKnown(bytes.NewReader(body), into) != nil) {
		return echo.NewHTTPError(http.StatusBadRequest, "the body must be empty, or a JSON object "+shape)
	}
	return nil
}
