package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	defaultAuditPage = 100
	maxAuditPage     = 1000
)

type auditRoutes struct{ parts *node.Node }

func (a auditRoutes) register(router *echo.Echo) {
	router.GET("/v1/audit", a.page)
	router.GET("/v1/audit/head", a.head)
	router.POST("/v1/audit/rotate-key", a.rotateKey)
}

func (a auditRoutes) page(c echo.Context) error {
	query, err := readAuditQuery(c.Request().URL.RawQuery, operatorOf(c).Tenant)
	if err != nil {
		return echo.NewHTTPError(http.StatusBadRequest, err.Error())
	}
	page, err := a.parts.AuditLog.Page(query)
	if errors.Is(err, audit.ErrCursor) {
		return echo.NewHTTPError(http.StatusBadRequest, err.Error())
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, page)
}

// readAuditQuery refuses what it does not know, since a misspelt filter would select everything.
func readAuditQuery(raw, tenant string) (*audit.Query, error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return nil, fmt.Errorf("the query: %w", err)
	}
	query, now := &audit.Query{Limit: defaultAuditPage}, time.Now()
	for name, given := range values {
		switch value := given[0]; {
		case len(given) > 1:
			err = errors.New("it is given more than once")
		case name == "before":
			query.Before = value
		case name == "after":
			query.After = value
		case name == "limit":
			if query.Limit, err = strconv.Atoi(value); err != nil || query.Limit < 1 || query.Limit > maxAuditPage {
				err = fmt.Errorf("want a number from 1 to %d", maxAuditPage)
			}
		default:
			err = query.Set(name, value, now)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", seal.Quote(name), err)
		}
	}
	if query.Before != "" && query.After != "" {
		return nil, errors.New("give 'before' or 'after', not both")
	}
	return query, query.Set("tenant", tenant, now)
}

func (a auditRoutes) head(c echo.Context) error {
	head, err := a.parts.AuditLog.Head(c.Request().Context())
	if err != nil {
		return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
	}
	return c.JSONBlob(http.StatusOK, head.Signed)
}

func (a auditRoutes) rotateKey(c echo.Context) error {
	key, err := a.parts.Evidence.Rotate(c.Request().Context())
	if err != nil {
		return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
	}
	record := &audit.Record{Event: audit.EvidenceKeyRotated, RequestID: newRequestID(c), Operator: operatorOf(c).Name, Detail: "key " + key.ID}
	if err := a.parts.Audit.Write(record); err != nil {
		a.parts.Log.Error("a rotation of the evidence key is missing from the audit log", "key_id", key.ID, "error", err)
	}
	return c.JSON(http.StatusOK, map[string]string{"key_id": key.ID})
}
