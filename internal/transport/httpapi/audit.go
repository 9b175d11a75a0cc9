package httpapi

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	defaultAuditPage = 100
	maxAuditPage     = 1000
)

type auditRoutes struct {
	auditLog *audit.Log
	sink     audit.Sink
	evidence *keyring.Ring
	log      *slog.Logger
}

func (a auditRoutes) register(router *echo.Echo) {
	router.GET("/v1/audit", a.page)
	router.GET("/v1/audit/head", a.head)
	router.GET("/v1/audit/proofs/:index", a.inclusionProof)
	router.POST("/v1/audit/rotate-key", a.rotateKey)
}

func (a auditRoutes) page(c echo.Context) error {
	query, err := readAuditQuery(c.Request().URL.RawQuery, operatorOf(c).Tenant)
	if err != nil {
		return echo.NewHTTPError(http.StatusBadRequest, err.Error())
	}
	page, err := a.auditLog.Page(query)
	return reply(c, http.StatusOK, page, statuses{audit.ErrCursor: http.StatusBadRequest}.of(err))
}

// readAuditQuery refuses what it does not know, since a misspelt filter would select everything.
func readAuditQuery(raw, tenant string) (*audit.Query, error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return nil, fmt.Errorf("the query: %w", err)
	}
	now := time.Now()
	query := &audit.Query{Limit: defaultAuditPage}
	for name, given := range values {
		switch value := given[0]; {
		case len(given) > 1:
			err = errors.New("it is given more than once")
		case name == "before":
			query.Before = value
		case name == "after":
			query.After = value
		case name == "limit":
			query.Limit, err = strconv.Atoi(value)
			if err != nil || query.Limit < 1 || query.Limit > maxAuditPage {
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
	head, err := a.auditLog.Head(c.Request().Context())
	if err != nil {
		return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
	}
	return c.JSONBlob(http.StatusOK, head.Signed)
}

var proofStatuses = statuses{audit.ErrNoRecord: http.StatusNotFound, audit.ErrPruned: http.StatusGone}

func (a auditRoutes) inclusionProof(c echo.Context) error {
	index, err := strconv.ParseUint(c.Param("index"), 10, 63)
	if err != nil {
		return echo.NewHTTPError(http.StatusBadRequest, "the index must be a record's, as GET /v1/audit gives it")
	}
	proof, err := a.auditLog.Prove(c.Request().Context(), index)
	return reply(c, http.StatusOK, proof, proofStatuses.or(http.StatusServiceUnavailable, err))
}

func (a auditRoutes) rotateKey(c echo.Context) error {
	key, err := a.evidence.Rotate(c.Request().Context())
	if err != nil {
		return echo.NewHTTPError(http.StatusServiceUnavailable, err.Error())
	}
	record := &audit.Record{Event: audit.EvidenceKeyRotated, RequestID: newRequestID(c), Operator: operatorOf(c).Name, Detail: "key " + key.ID}
	if err := a.sink.Write(record); err != nil {
		a.log.Error("a rotation of the evidence key is missing from the audit log", "key_id", key.ID, "error", err)
	}
	return c.JSON(http.StatusOK, map[string]string{"key_id": key.ID})
}
