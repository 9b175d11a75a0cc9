package httpapi

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/node"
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

// NewPublic returns the server that proxies and agents talk to.
func NewPublic(parts *node.Node, point *pdp.Point, table *routes.File) *http.Server {
	router, d := newRouter(parts.Log), decisions{point, table, parts.MaxBody}
	// Envoy keeps the client's method and path, and a router knows only some of each.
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
	d.registerSessionLife(router, parts)
	registerSeals(router, parts)
	router.GET("/.well-known/jwks.json", func(c echo.Context) error { return c.JSONBlob(http.StatusOK, parts.Signer.JWKS()) })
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
	request := pdp.Request{Transport: "decide"}
	request.Body, request.Refusal = d.readBody(c)
	query, err := url.ParseQuery(c.QueryString())
	if err != nil || len(query["tool"]) > 1 || len(query["format"]) > 1 || len(query["service"]) > 1 {
		request.Refusal = seal.Errorf(seal.MalformedEnvelope, "invalid_query", "the query must be well-formed, with at most one each of 'tool', 'format' and 'service'")
	}
	for name := range query {
		if routes.IsMisspeltField(name) {
			request.Refusal = seal.Errorf(seal.MalformedEnvelope, "invalid_query",
				"the query has %s; pdp reads 'tool', 'format' and 'service'", seal.Quote(name))
		}
	}
	request.Tool, request.Format, request.Service = query.Get("tool"), query.Get("format"), query.Get("service")
	decision := d.point.Decide(c.Request().Context(), request)
	return answer(c, decision.HTTPStatus(), &decision)
}

func (d decisions) extAuthz(c echo.Context) error {
	body, unread := d.readBody(c)
	var headers extauthz.Headers
	for name, values := range c.Request().Header {
		// Content-Length is that of the check, which net/http has already held the body to.
		if name = strings.ToLower(name); name != "content-length" {
			for _, value := range values {
				headers.Add(name, value)
			}
		}
	}
	path := strings.TrimPrefix(c.Request().URL.EscapedPath(), extAuthzPrefix)
	route, ambiguous := d.routes.Find(cmp.Or(path, "/"))
	request := headers.Request("ext_authz_http", body)
	request.Tool, request.Format, request.Service = route.Tool, route.Format, route.Service
	request.Refusal = cmp.Or(unread, request.Refusal, ambiguous)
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
