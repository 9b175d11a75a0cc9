package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
)

const grantsPath = "/v1/seal/grants"

// grantRoutes manage attestation's one-time grants.
type grantRoutes struct{ attestation *attest.Service }

func (g grantRoutes) register(router *echo.Echo) {
	router.POST(grantsPath, g.create)
	router.GET(grantsPath, g.list)
	router.DELETE(grantsPath, g.withdraw)
}

func (g grantRoutes) create(c echo.Context) error {
	body, readErr := readBody(c.Request(), session.MaxRegistrationBytes, 8*session.MaxRegistrationBytes)
	if readErr != nil {
		return readErr
	}
	grant, err := g.attestation.Grant(audited(c), body)
	return reply(c, http.StatusCreated, grant, statuses{attest.ErrTaken: http.StatusConflict}.of(err))
}

func (g grantRoutes) list(c echo.Context) error {
	grants, err := g.attestation.Grants(c.Request().Context())
	return reply(c, http.StatusOK, map[string][]attest.Grant{"grants": grants}, err)
}

func (g grantRoutes) withdraw(c echo.Context) error {
	grant, err := g.attestation.Withdraw(audited(c), c.QueryParam("workload_id"), c.QueryParam("security_context"))
	return reply(c, http.StatusOK, grant, statuses{attest.ErrNoGrant: http.StatusNotFound}.of(err))
}
