package httpapi

import (
	"context"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/approval"
)

const (
	approvalsPath  = "/v1/approvals"
	maxAnswerBytes = 8 << 10
)

type approvalRoutes struct{ approvals *approval.Service }

func (a approvalRoutes) register(router *echo.Echo) {
	router.GET(approvalsPath, a.list)
	router.GET(approvalsPath+"/:id", a.get)
	router.POST(approvalsPath+"/:id/approve", a.approve)
	router.POST(approvalsPath+"/:id/reject", a.reject)
}

func (a approvalRoutes) list(c echo.Context) error {
	query := approval.Query{Status: c.QueryParam("status"), Subject: c.QueryParam("sub"), Cursor: c.QueryParam("cursor")}
	if text := c.QueryParam("limit"); text != "" {
		limit, err := strconv.Atoi(text)
		if err != nil {
			limit = -1 // List refuses this with a message that names the range.
		}
		query.Limit = limit
	}
	page, err := a.approvals.List(c.Request().Context(), query)
	return reply(c, http.StatusOK, page, approvalStatuses.of(err))
}

func (a approvalRoutes) get(c echo.Context) error {
	view, err := a.approvals.Get(c.Request().Context(), c.Param("id"))
	return reply(c, http.StatusOK, view, approvalStatuses.of(err))
}

func (a approvalRoutes) approve(c echo.Context) error { return answerHold(c, a.approvals.Approve) }

func (a approvalRoutes) reject(c echo.Context) error { return answerHold(c, a.approvals.Reject) }

func answerHold(c echo.Context, give func(context.Context, string, approval.Answer) (approval.Hold, error)) error {
	answer := approval.Answer{RequestID: c.Response().Header().Get(requestIDHeader)}
	if err := readOptional(c, maxAnswerBytes, &answer, "with at most 'reason' and, to sign, 'approval'"); err != nil {
		return err
	}
	hold, err := give(c.Request().Context(), c.Param("id"), answer)
	return reply(c, http.StatusOK, hold, approvalStatuses.of(err))
}

var approvalStatuses = statuses{
	approval.ErrInvalid:  http.StatusBadRequest,
	approval.ErrUnproven: http.StatusForbidden,
	approval.ErrNotFound: http.StatusNotFound,
	approval.ErrConflict: http.StatusConflict,
}
