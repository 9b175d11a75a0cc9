package httpapi

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const extAuthzPrefix = "/v1/ext_authz"

type decisions struct {
	point   *pdp.Point
	routes  *routes.File
	maxBody int
}

// Public is what the routes for proxies and agents work with.
type Public struct {
	Point *pdp.Point
	// Routes is nil without a --routes file.
	Routes      *routes.File
	Attestation *attest.Service
	Seals       *mint.Service
	// JWKS returns the public keys that verify this server's tokens.
	JWKS    func() []byte
	MaxBody int
	Log     *slog.Logger
}

// NewPublic returns the server that proxies and agents talk to.
func NewPublic(parts Public) *http.Server {
	router := newRouter(parts.Log)
	d := decisions{point: parts.Point, routes: parts.Routes, maxBody: parts.MaxBody}
	// ext_authz comes before the router, since Envoy's check has the client's own method and path, which can be anything.
	router.Pre(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			if isExtAuthz(c) {
				return d.extAuthz(c)
			}
			return next(c)
		}
	})
	// Echo answers OPTIONS with 204 by itself, which some proxies read as an allow.
	router.POST("/v1/decide", d.decide)
	router.OPTIONS("/v1/decide", echo.MethodNotAllowedHandler)
	d.registerTokenRoutes(router, attestRoute(parts.Attestation, parts.Log))
	registerSeals(router, parts.Seals)
	router.GET("/.well-known/jwks.json", func(c echo.Context) error { return c.JSONBlob(http.StatusOK, parts.JWKS()) })
	return newServer(router, parts.Log)
}

func isExtAuthz(c echo.Context) bool {
	rest, ok := strings.CutPrefix(c.Request().URL.Path, extAuthzPrefix)
	return ok && (rest == "" || rest[0] == '/')
}

func (d decisions) readBody(c echo.Context) ([]byte, *seal.Error) {
	return readBody(c.Request(), d.maxBody, extauthz.ReceiveLimit(d.maxBody))
}

// decide takes the tool and the format from the query, since its caller is the enforcer.
func (d decisions) decide(c echo.Context) error {
	query, err := url.ParseQuery(c.QueryString())
	request := pdp.Request{Transport: "decide", Tool: query.Get("tool"), Format: query.Get("format"), Service: query.Get("service")}
	request.Body, request.Refusal = d.readBody(c)
	if err != nil || len(query["tool"]) > 1 || len(query["format"]) > 1 || len(query["service"]) > 1 {
		request.Refusal = seal.Errorf(seal.MalformedEnvelope, "invalid_query",
			"the query must be well-formed, with at most one each of 'tool', 'format' and 'service'")
	}
	for name := range query {
		if routes.IsMisspeltField(name) {
			request.Refusal = seal.Errorf(seal.MalformedEnvelope, "invalid_query",
				"the query has %s; pdp reads 'tool', 'format' and 'service'", seal.Quote(name))
		}
	}
	decision := d.point.Decide(c.Request().Context(), request)
	return answer(c, decision.HTTPStatus(), &decision)
}

func (d decisions) extAuthz(c echo.Context) error {
	body, readErr := d.readBody(c)
	var headers extauthz.Headers
	for name, values := range c.Request().Header {
		// Content-Length is that of the check, which net/http has already enforced.
		if lower := strings.ToLower(name); lower != "content-length" {
			for _, value := range values {
				headers.Add(lower, value)
			}
		}
	}
	path := strings.TrimPrefix(c.Request().URL.EscapedPath(), extAuthzPrefix)
	route, ambiguous := d.routes.Find(cmp.Or(path, "/"))
	request := headers.Request("ext_authz_http", body)
	route.Apply(&request)
	request.Refusal = cmp.Or(readErr, request.Refusal, ambiguous)
	request.HTTP = &http.Request{
		Method: c.Request().Method, Host: c.Request().Host, Header: c.Request().Header,
		RequestURI: strings.TrimPrefix(c.Request().RequestURI, extAuthzPrefix),
	}

	decision := d.point.Decide(c.Request().Context(), request)
	if unwanted := headers.Unwanted(decision.Headers()); decision.Allow && len(unwanted) > 0 {
		c.Response().Header().Set("x-envoy-auth-headers-to-remove", strings.Join(unwanted, ","))
	}
	status := decision.HTTPStatus()
	if status >= http.StatusInternalServerError {
		// Envoy takes a 5xx for our failure, and may be set to let the call through then.
		status = http.StatusForbidden
	}
	return answer(c, status, &decision)
}

func answer(c echo.Context, status int, decision *pdp.Decision) error {
	for _, header := range decision.Headers() {
		c.Response().Header().Set(header[0], header[1])
	}
	contentType, body := decision.Body()
	return c.Blob(status, contentType, body)
}
