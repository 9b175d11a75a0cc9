package httpapi

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
)

const (
	sessionsPath = "/v1/seal/sessions"
	memoriesPath = "/v1/seal/memories"
)

type sessionRoutes struct{ sessions *session.Service }

func (s sessionRoutes) register(router *echo.Echo) {
	router.POST(sessionsPath, s.create)
	router.GET(sessionsPath, s.list)
	router.GET(sessionsPath+"/:execution_id", s.get)
	router.DELETE(sessionsPath+"/:execution_id", s.revoke)
	router.DELETE(memoriesPath, s.clearSubjectMemory)
	router.DELETE(memoriesPath+"/:execution_id", s.clearMemory)
}

// executionOf reads the decoded path, since Echo decodes a parameter only sometimes.
func executionOf(c echo.Context) string {
	return strings.TrimPrefix(c.Request().URL.Path, sessionsPath+"/")
}

func (s sessionRoutes) create(c echo.Context) error {
	body, readErr := readBody(c.Request(), session.MaxRegistrationBytes, 8*session.MaxRegistrationBytes)
	if readErr != nil {
		return echo.NewHTTPError(http.StatusBadRequest, readErr.Message)
	}
	issued, err := s.sessions.RegisterJSON(audited(c), body)
	return reply(c, http.StatusCreated, issued, err)
}

func (s sessionRoutes) list(c echo.Context) error {
	query := session.Query{
		Subject: c.QueryParam("sub"), Context: c.QueryParam("security_context_name"), Tenant: c.QueryParam("tenant_id"),
		State: session.State(c.QueryParam("status")), Cursor: c.QueryParam("cursor"),
	}
	if text := c.QueryParam("limit"); text != "" {
		limit, err := strconv.Atoi(text)
		if err != nil {
			return echo.NewHTTPError(http.StatusBadRequest, "'limit' must be a whole number")
		}
		query.Limit = limit
	}
	page, err := s.sessions.List(c.Request().Context(), query)
	return reply(c, http.StatusOK, page, err)
}

func (s sessionRoutes) get(c echo.Context) error {
	view, err := s.sessions.Get(c.Request().Context(), executionOf(c))
	return reply(c, http.StatusOK, view, err)
}

func (s sessionRoutes) revoke(c echo.Context) error {
	revocation, err := s.sessions.Revoke(audited(c), executionOf(c))
	return reply(c, http.StatusOK, revocation, err)
}

func (s sessionRoutes) clearMemory(c echo.Context) error {
	cleared, err := s.sessions.ClearMemory(audited(c), strings.TrimPrefix(c.Request().URL.Path, memoriesPath+"/"))
	return reply(c, http.StatusOK, cleared, err)
}

func (s sessionRoutes) clearSubjectMemory(c echo.Context) error {
	cleared, err := s.sessions.ClearSubjectMemory(audited(c), c.QueryParam("issuer"), c.QueryParam("tenant_id"), c.QueryParam("sub"))
	return reply(c, http.StatusOK, cleared, err)
}
