package verifier

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// verifier is the format's part in a replica.
type verifier struct {
	sigilum.Authenticator
	host    format.Host
	origins origins
	claims  claimSource
	// claims is one of these two, and the other is nil. Both are nil if the settings list the claims.
	ledger   *ledger
	registry *registry

	webhookSecret []byte
	dids          didCache
}

// Open implements [format.Verifier].
func (v *verifier) Open(ctx context.Context, m *format.Message) (none format.Opened, err error) {
	if m.HTTP == nil {
		return none, sigilum.Malformed("unsupported_format",
			"Sigilum signs a whole HTTP request, which this route does not carry; use Envoy or gateway mode")
	}
	targets, err := v.origins.targets(m.HTTP.Host, m.HTTP.RequestURI)
	if err != nil {
		return none, err
	}
	signed, err := v.Authenticate(m.HTTP, targets, m.Body, m.Now)
	if err != nil {
		return none, err
	}
	to, err := destinationOf(m)
	noteRequest(m.Record, signed, m.HTTP.Method, to)
	if err != nil {
		return none, err
	}
	index, _ := m.Signers.(signers)
	signer, err := index.find(signed.Namespace, to.service, signed.KeyID)
	if err != nil {
		return none, err
	}
	claimID, err := v.claims.approved(ctx, Claim{
		Namespace: signed.Namespace, Service: to.service, PublicKey: signed.Key, Subject: signed.Subject, AgentID: signed.AgentID,
	}, m.Now)
	if err != nil {
		return none, err
	}
	m.Record.TokenID = claimID
	if err := v.spendNonce(ctx, signed); err != nil {
		return none, err
	}

	opened := format.Opened{Caller: signer.Caller(Name), Payload: string(m.Body)}
	caller := &opened.Caller
	// One entry can stand for many keys, which must not share limits or MCP sessions.
	caller.Subject, caller.Execution = signed.KeyID, Name+":"+signed.KeyID
	caller.Claims, err = callerClaims(signed, claimID, m.HTTP.Method, to)
	if err != nil {
		return opened, err
	}
	opened.Call, err = to.call(m)
	if err != nil {
		return opened, err
	}
	caller.ToolPatterns, err = signer.toolsFor(signed.Subject)
	return opened, err
}

// spendNonce comes after the claim, so that a stranger can neither fill the store nor use up a namespace's nonces.
func (v *verifier) spendNonce(ctx context.Context, s *sigilum.SignedRequest) error {
	first, err := v.host.UseOnce(ctx, session.Use{
		Scope: Name + ":" + s.Namespace, Digest: sha256.Sum256([]byte(s.Nonce)), Subject: s.KeyID,
		NotBefore: time.Unix(s.Created-sigilum.MaxSkew, 0), Expires: time.Unix(s.Created+sigilum.MaxAge+1, 0),
	})
	if err == nil && !first {
		return sigilum.Refuse("SIG_REPLAY_DETECTED", "the nonce %s was used before; sign each request anew", seal.Quote(s.Nonce))
	}
	return err
}

// noteRequest fills in the audit record. It leaves out the query, which may hold a secret.
func noteRequest(r *audit.Record, s *sigilum.SignedRequest, method string, to destination) {
	r.Subject = s.KeyID
	r.PublicKey = strings.TrimPrefix(s.Key, sigilum.KeyPrefix)
	r.Timestamp = s.Created
	r.Signature = s.BareSignature()
	r.PayloadDigest = s.BodyDigest
	r.MessageDigest = s.MessageDigest
	r.Detail = fmt.Sprintf("service=%.64q on_behalf_of=%q method=%.16q path=%.256q", to.service, s.Subject, method, to.path)
}

// callerClaims returns input.caller.claims.
func callerClaims(s *sigilum.SignedRequest, claimID, method string, to destination) (jsontree.Value, error) {
	return jsontree.From(struct {
		Namespace  string `json:"namespace"`
		Service    string `json:"service"`
		ClaimID    string `json:"claim_id"`
		OnBehalfOf string `json:"on_behalf_of"`
		AgentID    string `json:"agent_id"`
		Method     string `json:"http_method"`
		Path       string `json:"http_path"`
		Query      string `json:"http_query"`
	}{s.Namespace, to.service, claimID, s.Subject, s.AgentID, strings.ToUpper(method), to.path, to.query})
}

// Close stops reading the registry.
func (v *verifier) Close() error {
	if v.registry != nil {
		v.registry.stop()
		v.registry.client.CloseIdleConnections()
	}
	return nil
}
