// Package attest gives a session to a workload that proves who it is, or that an operator has vouched for.
// The bundle's attestation.yaml or an operator's one-time grant decides which context the workload gets.
package attest

import (
	"cmp"
	"context"
	"crypto/tls"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

// MaxBodyBytes bounds a request that anyone can send.
const MaxBodyBytes = 8 << 10

// Options has the parts of a [Service]. All are required but Rates and Now.
type Options struct {
	Sessions *session.Service
	Records  records.Store
	Audit    audit.Sink
	// Tokens verifies workloads' JWTs.
	Tokens *bearer.Verifier
	// Workloads returns the entries of the bundle in force.
	Workloads func() []workload.Entry
	Rates     Rates
	Now       func() time.Time
}

// Service is safe for concurrent use. [session.HTTPStatus] maps its errors.
type Service struct {
	options Options
	limits  *limits
}

// New returns a service. Close it when done.
func New(options Options) *Service {
	if options.Now == nil {
		options.Now = time.Now
	}
	return &Service{options, newLimits(options.Rates)}
}

// Close stops the rate limiter.
func (v *Service) Close() error { return v.limits.buckets.Close() }

// Attempt is a request to /v1/seal/attest.
type Attempt struct {
	Body []byte
	// Address is the peer's, as in [net/http.Request].
	Address string
	// Token is the bearer token and TLS the connection, where there is one.
	Token string
	TLS   *tls.ConnectionState
}

// Attest starts a session that can be refreshed. An attempt over a rate limit gets a [*ThrottledError].
func (v *Service) Attest(ctx context.Context, attempt Attempt) (*session.IssuedToken, error) {
	asked, err := parseAttempt(attempt.Body)
	asked.Detail = "from " + attempt.Address
	if limited := v.limits.charge(ctx, attempt.Address, asked.Workload); limited != nil {
		// A flood must not fill the disk that every decision needs.
		v.limits.sample.Do(func() { v.options.Sessions.AuditRefusal(ctx, &asked, limited) })
		return nil, limited
	}
	var claimed *claim
	if err == nil {
		claimed, err = v.authorize(ctx, &attempt, &asked)
	}
	if err != nil {
		v.options.Sessions.AuditRefusal(ctx, &asked, err)
		return nil, err
	}
	asked.Execution = session.NewExecutionID()
	token, err := v.options.Sessions.Register(ctx, v.options.Sessions.Refreshable(asked))
	if claimed != nil {
		v.settle(ctx, claimed, err == nil)
	}
	return token, err
}

// authorize completes asked from the bundle's entry for the workload, or else from a one-time grant.
// In the second case it returns the claim on that grant, which the caller must settle.
func (v *Service) authorize(ctx context.Context, attempt *Attempt, asked *session.Registration) (*claim, error) {
	proofs, err := v.identify(ctx, attempt)
	if err != nil {
		return nil, err
	}
	if v.permit(proofs, asked) {
		return nil, nil
	}
	claimed, err := v.claimGrant(ctx, asked)
	switch {
	case claimed != nil || err != nil:
		return claimed, err
	case len(proofs) > 0:
		return nil, refusal("workload_not_permitted", "no entry of the bundle's attestation.yaml lets %s have SecurityContext %s as workload %s",
			describe(proofs[0]), seal.Quote(asked.Context), seal.Quote(asked.Workload))
	}
	return nil, refusal("workload_unproven",
		"workload %s has no grant for SecurityContext %s; "+
			"send a workload JWT or a client certificate, or have an operator run `pdp grant create`",
		seal.Quote(asked.Workload), seal.Quote(asked.Context))
}

var attemptFields = []string{"public_key", "workload_id", "security_context"}

// parseAttempt returns as much as it could read, for the audit log.
func parseAttempt(body []byte) (session.Registration, error) {
	if len(body) > MaxBodyBytes {
		return session.Registration{}, badField("the request is larger than %d bytes", MaxBodyBytes)
	}
	read := session.ParseFields(body, "the request", attemptFields)
	asked := session.Registration{
		PublicKey: read.Text("public_key"),
		Workload:  read.Text("workload_id"),
		Context:   read.Text("security_context"),
	}
	if err := read.Err(); err != nil {
		return asked, err
	}
	if err := checkTarget(asked.Workload, asked.Context); err != nil {
		return asked, err
	}
	_, err := session.ParsePublicKey("public_key", asked.PublicKey)
	return asked, err
}

func checkTarget(workloadID, context string) error {
	return cmp.Or(session.CheckName("workload_id", workloadID), session.CheckName("security_context", context))
}

func badField(format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, "bad_field", format, args...)
}

func refusal(reason, format string, args ...any) error {
	return seal.Errorf(seal.WorkloadVerificationFailed, reason, format, args...)
}
