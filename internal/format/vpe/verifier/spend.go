package verifier

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	counterSpace, nonceSpace = "vpe-counters", "vpe-nonces"
	entryVersion             = 1
	// counterLifetime is in effect for ever, because only the counter stops the replay of an envelope without 'iat'.
	counterLifetime = 100 * 365 * 24 * time.Hour
	// longestReplayTTL is the longest that we ask the replay cache to keep a nonce. The hour allows for clock skew.
	longestReplayTTL = replay.MaxLifetime - time.Hour
	// nonceMargin keeps a long-lived nonce stored even if the store's clock jumps ahead.
	nonceMargin = 7 * 24 * time.Hour
)

type storedEntry struct {
	Version int   `json:"version"`
	Counter int64 `json:"counter,omitempty"`
}

func (r storedEntry) bytes() []byte {
	text, _ := json.Marshal(r) // Numbers always encode.
	return text
}

// pairDigest hashes two texts into a key of fixed size. The length prefix keeps different pairs apart.
func pairDigest(first, second string) [32]byte {
	return sha256.Sum256(fmt.Appendf(nil, "%d:%s%s", len(first), first, second))
}

// spendNonce is stage 5: it refuses a nonce that this issuer has used before.
func (v *verifier) spendNonce(ctx context.Context, e *vpe.Envelope, now time.Time) error {
	use := session.Use{Scope: vpe.Name, Digest: pairDigest(e.Issuer, e.Nonce), Expires: time.Unix(now.Unix()+e.TTL+1, 0)}
	use.Subject = vpe.Name + ":" + e.Issuer
	if e.IssuedAt != nil {
		use.NotBefore, use.Expires = time.Unix(*e.IssuedAt-vpe.ClockSkew, 0), time.Unix(*e.IssuedAt+e.TTL+1, 0)
	}
	left := use.Expires.Sub(now)
	if left > longestReplayTTL {
		use.Expires = now.Add(longestReplayTTL)
	}
	first, err := v.host.UseOnce(ctx, use)
	// The nonce of an envelope that outlives the replay cache also goes into the key-value store. The test uses the
	// whole lifetime, not what is left of it, so that a replay in the envelope's last days is looked up there too.
	if first && err == nil && time.Duration(e.TTL)*time.Second > longestReplayTTL-time.Hour {
		name, spent := hex.EncodeToString(use.Digest[:]), storedEntry{Version: entryVersion}.bytes()
		first, err = v.host.Records.Swap(ctx, nonceSpace, name, nil, spent, left+nonceMargin)
	}
	if err == nil && !first {
		return vpe.NonceReplay.Errorf("the nonce %s of this issuer was seen before; an envelope serves one call", seal.Quote(e.Nonce))
	}
	return err
}

// advanceCounter is stage 6: it refuses a counter that is not above the last one. The nonce is already spent by then,
// which does no harm, because the same envelope would fail here again.
func (v *verifier) advanceCounter(ctx context.Context, e *vpe.Envelope) error {
	if e.Counter == nil {
		return nil
	}
	digest := pairDigest(e.Issuer, e.Audience)
	name := hex.EncodeToString(digest[:])
	return records.Update(ctx, v.host.Records, counterSpace, name, counterLifetime, func(stored []byte) ([]byte, error) {
		if stored != nil {
			var last storedEntry
			if err := statedir.DecodeVersioned("a VPE counter", stored, entryVersion, &last); err != nil {
				return nil, err
			}
			if *e.Counter <= last.Counter {
				return nil, vpe.CounterNonMonotonic.Errorf("'counter' is %d, and must be above %d, the last of this issuer and audience",
					*e.Counter, last.Counter)
			}
		}
		return storedEntry{entryVersion, *e.Counter}.bytes(), nil
	})
}
