package verifier

import (
	"context"
	"crypto/sha256"
	"crypto/sha3"
	"math/big"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

const mediaType = "application/cose"

func statusOf(denial *seal.Error) basil.Status {
	switch {
	case denial == nil:
		return basil.Status{Code: basil.StatusOK, Reason: "OK"}
	case denial.Code == seal.ExecutionFailed:
		return basil.Status{Code: basil.StatusInternal, Reason: "INTERNAL_ERROR", Message: &denial.Message, Retryable: true}
	case denial.Reason == basil.ReasonContentType, denial.Reason == basil.ReasonAlgorithm:
		return basil.Status{Code: basil.StatusInvalid, Reason: denial.Reason, Message: &denial.Message}
	case denial.Code == seal.MalformedEnvelope:
		return basil.Status{Code: basil.StatusInvalid, Reason: basil.ReasonBody, Message: &denial.Message}
	}
	return basil.Status{Code: basil.StatusDenied, Reason: denial.Code.Name(), Message: &denial.Message}
}

// generationOf derives the policy generation from the revision, so that all replicas agree on it.
// Its 48 bits fit a JSON number exactly.
func generationOf(revision string) uint64 {
	digest := sha256.Sum256([]byte(revision))
	return new(big.Int).SetBytes(digest[:6]).Uint64()
}

// reply seals an outcome to the caller, bound to the request.
func (i *invocation) reply(_ context.Context, outcome format.Outcome) (string, []byte, error) {
	status := statusOf(outcome.Denial)
	generation := generationOf(i.message.Bundle)
	made := i.result
	if outcome.Denial != nil {
		made = result{}
	}
	var body any = &basil.DataResponse{Status: status, Generation: generation, Data: made.data}
	contentType, mints := basil.ResponseTypeOf(i.request.ContentType)
	if mints {
		body = &basil.TokenResponse{Status: status, Generation: generation, Token: made.token, Expires: made.expires}
	} else if contentType == basil.TypeDecision {
		body = &basil.DataResponse{Status: status, Generation: generation, Data: &outcome.JSON}
	}
	hash := sha3.Sum256(i.message.Body)
	header := i.keys.Header(contentType, "", time.Now(), cose.DefaultTTL)
	header.InReplyTo, header.RequestHash = i.request.Claims.ID, hash[:]
	to := i.request.ResponseKeyID
	sealed, err := i.keys.SealAndSign(cose.Sealed{Header: header, Recipient: []byte(to)}, i.signer.responseKeys[to], cose.Encode(body), nil)
	return mediaType, sealed, err
}
