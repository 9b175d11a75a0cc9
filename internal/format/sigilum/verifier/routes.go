package verifier

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// ClaimsPath is the admin route of claims.
	ClaimsPath = "/v1/sigilum/claims"
	// maxRouteBody bounds a submitted claim and a webhook's delivery.
	maxRouteBody = 64 << 10
)

// verdicts maps what an operator can do to a claim to the state that it leads to.
var verdicts = map[string]string{"approve": Approved, "reject": rejected, "revoke": revoked}

// Submission is the body that submits a claim.
type Submission struct {
	Namespace string `json:"namespace"`
	Service   string `json:"service"`
	PublicKey string `json:"public_key"`
}

// ClaimList is the body of a list of claims.
type ClaimList struct {
	Claims []Claim `json:"claims"`
}

// Mount implements [format.Mounter].
func (v *verifier) Mount(listeners format.Listeners) {
	listeners.Admin.GET(ClaimsPath, v.listClaims)
	listeners.Admin.POST(ClaimsPath, v.changesClaims(v.submitClaim))
	for verb, status := range verdicts {
		decide := func(c echo.Context) error { return v.decideClaim(c, status) }
		listeners.Admin.POST(ClaimsPath+"/:claim_id/"+verb, v.changesClaims(decide))
	}
	listeners.Public.POST("/v1/sigilum/webhook", v.receiveWebhook)
	listeners.Public.GET("/.well-known/did/:did", func(c echo.Context) error { return v.serveDID(c, false) })
	listeners.Public.GET("/1.0/identifiers/:did", func(c echo.Context) error { return v.serveDID(c, true) })
}

// changesClaims wraps a route that changes claims: it needs the local ledger, and it outdates the cached DID documents.
func (v *verifier) changesClaims(handle echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if v.ledger == nil {
			return echo.NewHTTPError(http.StatusConflict, "this server takes its claims from --sigilum-registry; change them there")
		}
		defer v.dids.forget()
		return handle(c)
	}
}

func (v *verifier) listClaims(c echo.Context) error {
	status := c.QueryParam("status")
	if _, known := states[status]; !known && status != "" {
		return echo.NewHTTPError(http.StatusBadRequest, "the status "+seal.Quote(status)+" is none of pending, approved, rejected and revoked")
	}
	all, err := v.claims.list(c.Request().Context())
	if err != nil {
		return err
	}
	fits := func(name, value string) bool { return c.QueryParam(name) == "" || c.QueryParam(name) == value }
	found := ClaimList{Claims: []Claim{}}
	for _, one := range all {
		if fits("status", one.Status) && fits("namespace", one.Namespace) && fits("service", one.Service) &&
			(fits("key", one.PublicKey) || fits("key", one.KeyID)) {
			found.Claims = append(found.Claims, one)
		}
	}
	return c.JSON(http.StatusOK, found)
}

func (v *verifier) submitClaim(c echo.Context) error {
	var asked Submission
	if err := textfile.DecodeKnown(io.LimitReader(c.Request().Body, maxRouteBody), &asked); err != nil {
		return sigilum.Malformed("bad_field",
			"the body must be a JSON object of namespace, service and public_key: %s", seal.Quote(err.Error()))
	}
	wanted := Claim{Namespace: asked.Namespace, Service: asked.Service, PublicKey: asked.PublicKey}
	if err := wanted.Validate(); err != nil {
		return sigilum.Malformed("bad_field", "%v", err)
	}
	submitted, created, err := v.ledger.submit(c.Request().Context(), wanted, true)
	switch {
	case err != nil:
		return err
	case created:
		return c.JSON(http.StatusCreated, submitted)
	}
	return c.JSON(http.StatusOK, submitted)
}

func (v *verifier) decideClaim(c echo.Context, status string) error {
	decided, err := Claim{}, errNoClaim
	if id := c.Param("claim_id"); strings.HasPrefix(id, claimIDPrefix) && len(id) <= 64 {
		decided, err = v.ledger.decide(c.Request().Context(), id, status)
	}
	switch {
	case errors.Is(err, errNoClaim):
		return echo.NewHTTPError(http.StatusNotFound, err.Error())
	case errors.Is(err, errWrongState):
		return echo.NewHTTPError(http.StatusConflict, err.Error())
	case err != nil:
		return err
	}
	return c.JSON(http.StatusOK, decided)
}

// receiveWebhook ignores the content of a delivery, which may be late or repeated, and reads the feeds again.
func (v *verifier) receiveWebhook(c echo.Context) error {
	if v.webhookSecret == nil {
		return echo.NewHTTPError(http.StatusNotFound, "this server takes no webhooks; start it with --sigilum-webhook-secret-file")
	}
	mac := hmac.New(sha256.New, v.webhookSecret)
	_, err := io.Copy(mac, io.LimitReader(c.Request().Body, maxRouteBody))
	want := "sha256=" + hex.EncodeToString(mac.Sum(nil))
	if err != nil || !hmac.Equal([]byte(want), []byte(c.Request().Header.Get("X-Sigilum-Signature"))) {
		return echo.NewHTTPError(http.StatusUnauthorized, "X-Sigilum-Signature is not the body's HMAC under this server's webhook secret")
	}
	v.registry.refresh()
	return c.NoContent(http.StatusAccepted)
}
