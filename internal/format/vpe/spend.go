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
	// counterLife is for ever: an envelope without 'iat' has nothing else to date it.
	counterLife = 100 * 365 * 24 * time.Hour
	// longestUse is as long as the replay store is asked to remember, with room for unequal clocks.
	longestUse = replay.MaxLifetime - time.Hour
	// nonceMargin keeps a long-lived nonce through a step ahead of the store's clock.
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

// pairDigest stands for two texts, whatever their length.
func pairDigest(first, second string) [32]byte {
	return sha256.Sum256(fmt.Appendf(nil, "%d:%s%s", len(first), first, second))
}

// spendNonce is stage 5.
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
	// This goes by the whole lifetime, and not by what is left, so that an envelope's last days ask here too.
	if first && err == nil && time.Duration(e.ttl)*time.Second > longestUse-time.Hour {
		name, spent := hex.EncodeToString(use.Digest[:]), record{Version: recordVersion}.bytes()
		first, err = v.host.Records.Swap(ctx, nonceSpace, name, nil, spent, left+nonceMargin)
	}
	if err == nil && !first {
		return nonceReplay.errorf("the nonce %s of this issuer was seen before; an envelope serves one call", seal.Quote(e.nonce))
	}
	return err
}

// advanceCounter is stage 6. An envelope that fails here has spent its nonce, and could never have passed.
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
