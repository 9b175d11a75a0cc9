package sealv1

import (
	"bytes"
	"context"
	"time"
)

// PeekSender implements [format.Peeker] by the envelope's token.
func (v *Verifier) PeekSender(ctx context.Context, body []byte, now time.Time) (tenant, subject string, ok bool) {
	claims, err := v.Tokens.Verify(ctx, peekToken(body), now)
	if err != nil {
		return "", "", false
	}
	// Only the cache is asked, since shedding load must not wait for a store.
	if known, cached := v.Sessions.Cached(claims.Execution); cached && known.Subject == claims.Subject {
		return claims.Tenant, known.ShareSubject(), true
	}
	return claims.Tenant, claims.Subject, true
}

// peekToken finds an envelope's token without parsing it. A sender can mislead it, but only to a token that they hold.
func peekToken(body []byte) string {
	const maxToken = 64 << 10
	_, rest, _ := bytes.Cut(body, []byte(`"security_token"`))
	_, rest, _ = bytes.Cut(rest, []byte(`"`))
	token, _, _ := bytes.Cut(rest[:min(len(rest), maxToken)], []byte(`"`))
	return string(token)
}
