package mint

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/gowebpki/jcs"
	"golang.org/x/sync/semaphore"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// Anybody may ask for a receipt, so few are worked on at once, and the rest are turned away.
const (
	maxProving = 64
	maxAsking  = 64
)

// Answer is the HTTP answer to a request for a receipt.
type Answer struct {
	Status int             `json:"status"`
	Body   json.RawMessage `json:"body"`
}

func refusal(status int, reason, message string) Answer {
	body, _ := json.Marshal(map[string]string{"reason": reason, "error": message}) // Strings always encode.
	return Answer{status, body}
}

var (
	answerBadID   = refusal(http.StatusNotFound, "unknown_action", "that is not an auditLogId of ours; take it from the seal as it is")
	answerUnknown = refusal(http.StatusNotFound, "unknown_action", "the log has no sealed action with this auditLogId")
	answerNoLog   = refusal(http.StatusNotFound, "unknown_log",
		"neither this replica nor one that it knows of keeps the log that this auditLogId names")
	answerPruned = refusal(http.StatusGone, "record_pruned", "retention has removed this part of the log")
	answerBusy   = refusal(http.StatusTooManyRequests, "receipts_busy", "too many receipts are being made; try again shortly")
	answerAway   = refusal(http.StatusServiceUnavailable, "replica_unavailable",
		"the replica whose log holds this action does not answer; try again later")
	answerFailed = refusal(http.StatusServiceUnavailable, "receipt_unavailable",
		"the receipt cannot be made now; the server's log has the cause")
)

// Receipt answers for a seal of any replica.
func (s *Service) Receipt(ctx context.Context, auditLogID string) Answer {
	id, ok := parseID(auditLogID)
	switch {
	case !ok:
		return answerBadID
	case id.log == s.Log.ID():
		return s.limited(ctx, s.proving, s.prove, id)
	case s.Shared == nil:
		return answerNoLog
	}
	return s.limited(ctx, s.asking, s.ask, id)
}

// receiptFunc makes a receipt here, or asks another replica for it.
type receiptFunc func(context.Context, actionID) (Answer, error)

// limited does work if the semaphore has room, and turns its error into an answer.
func (s *Service) limited(ctx context.Context, slots *semaphore.Weighted, work receiptFunc, id actionID) Answer {
	if !slots.TryAcquire(1) {
		return answerBusy
	}
	defer slots.Release(1)
	answer, err := work(ctx, id)
	switch {
	case errors.Is(err, audit.ErrNoRecord):
		return answerUnknown
	case errors.Is(err, audit.ErrPruned):
		return answerPruned
	case err != nil:
		s.logFault(ctx, "a receipt could not be made", err)
		return answerFailed
	}
	return answer
}

func (s *Service) prove(ctx context.Context, id actionID) (Answer, error) {
	// A caller's text cannot pose as this, since its quotes are escaped.
	index, err := s.Log.Find(`"auditLogId":"`+id.String()+`"`, id.from, id.from+window)
	if err != nil {
		return Answer{}, err
	}
	proof, err := s.Log.Prove(ctx, index)
	if err != nil {
		return Answer{}, err
	}
	row, err := jsontree.Parse(proof.Line)
	if err != nil {
		return Answer{}, err
	}
	provenance, err := jcs.Transform([]byte(row.Get("seal").Get("provenance").Raw()))
	if err != nil {
		return Answer{}, err
	}
	body, err := json.Marshal(evidence.Receipt{
		Kind: evidence.ReceiptKind, RowHash: proof.RowHash, Index: proof.Index, Path: proof.Path, Head: proof.Head, Provenance: provenance,
	})
	return Answer{http.StatusOK, body}, err
}
