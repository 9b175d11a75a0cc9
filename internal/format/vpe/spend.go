package vpe

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	counterSpace, nonceSpace = "vpe-counters", "vpe-nonces"
	recordVersion            = 1
	// counterLife is in effect for ever, because only the counter stops the replay of an envelope without 'iat'.
	counterLife = 100 * 365 * 24 * time.Hour
	// longestUse is the longest that we ask the replay cache to keep a nonce. The hour allows for clock skew.
	longestUse = replay.MaxLifetime - time.Hour
	// nonceMargin keeps a long-lived nonce stored even if the store's clock jumps ahead.
	nonceMargin = 7 * 24 * time.Hour
)

type record struct {
	Version int   `json:"version"`
	Counter int64 `json:"counter,omitempty"`
}

func (r record) bytes() []byte {
	text, _ := json.Marshal(r) // Numbers always encode.
	return text
}

// pairDigest hashes two texts into a key of fixed size. The length prefix keeps different pairs apart.
func pairDigest(first, second string) [32]byte {
	return sha256.Sum256(fmt.Appendf(nil, "%d:%s%s", len(first), first, second))
}

// spendNonce is stage 5: it refuses a nonce that this issuer has used before.
func (v *verifier) spendNonce(ctx context.Context, e *envelope, now time.Time) error {
	use := session.Use{Scope: formatName, Digest: pairDigest(e.issuer, e.nonce), Expires: time.Unix(now.Unix()+e.ttl+1, 0)}
	use.Subject = formatName + ":" + e.issuer
	if e.issuedAt != nil {
		use.NotBefore, use.Expires = time.Unix(*e.issuedAt-clockSkew, 0), time.Unix(*e.issuedAt+e.ttl+1, 0)
	}
	left := use.Expires.Sub(now)
	if left > longestUse {
		use.Expires = now.Add(longestUse)
	}
	first, err := v.host.UseOnce(ctx, use)
	// The nonce of an envelope that outlives the replay cache also goes into the key-value store. The test uses the
	// whole lifetime, not what is left of it, so that a replay in the envelope's last days is looked up there too.
	if first && err == nil && time.Duration(e.ttl)*time.Second > longestUse-time.Hour {
		name, spent := hex.EncodeToString(use.Digest[:]), record{Version: recordVersion}.bytes()
		first, err = v.host.Records.Swap(ctx, nonceSpace, name, nil, spent, left+nonceMargin)
	}
	if err == nil && !first {
		return nonceReplay.errorf("the nonce %s of this issuer was seen before; an envelope serves one call", seal.Quote(e.nonce))
	}
	return err
}

// advanceCounter is stage 6: it refuses a counter that is not above the last one. The nonce is already spent by then,
// which does no harm, because the same envelope would fail here again.
func (v *verifier) advanceCounter(ctx context.Context, e *envelope) error {
	if e.counter == nil {
		return nil
	}
	name := pairDigest(e.issuer, e.audience)
	return records.Update(ctx, v.host.Records, counterSpace, hex.EncodeToString(name[:]), counterLife, func(stored []byte) ([]byte, error) {
		if stored != nil {
			var last record
			if err := statedir.DecodeVersioned("a VPE counter", stored, recordVersion, &last); err != nil {
				return nil, err
			}
			if *e.counter <= last.Counter {
				return nil, counterNonMonotonic.errorf("'counter' is %d, and must be above %d, the last of this issuer and audience", *e.counter, last.Counter)
			}
		}
		return record{recordVersion, *e.counter}.bytes(), nil
	})
}
