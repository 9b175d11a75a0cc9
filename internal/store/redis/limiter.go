package redis

import (
	"context"
	"crypto/sha256"
	_ "embed" // the scripts
	"encoding/base64"
	"fmt"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/ratelimit"
)

//go:embed lua/take.lua
var takeSource string

var takeScript = NewScript(takeSource, "")

// Limiter is the [ratelimit.Limiter] in Redis.
type Limiter struct{ client *Client }

// Limiter returns the limiter that all replicas share.
func (c *Client) Limiter() Limiter { return Limiter{c} }

// Take implements [ratelimit.Limiter].
func (l Limiter) Take(ctx context.Context, key ratelimit.Key, limit ratelimit.Limit) (ratelimit.Result, error) {
	if limit.Calls < 0 || limit.Per <= 0 {
		return ratelimit.Result{}, fmt.Errorf("%d calls in %s is not a rate limit", limit.Calls, limit.Per)
	}
	if limit.Calls == 0 {
		return ratelimit.Result{RetryAfter: limit.Per}, nil
	}
	c := l.client
	tag := Digest(fmt.Appendf(nil, "%q%q%q%q%d", key.Tenant, key.Subject, key.Context, key.Pattern, key.Rank))
	replies, err := c.Share(ctx, takeScript.Call([]string{c.Key(tag, "bucket"), c.ReceiptKey(tag)},
		limit.Calls, max(1, limit.Per.Microseconds()), c.ReceiptLife(), time.Now().UnixMicro()))
	if err != nil {
		return ratelimit.Result{}, err
	}
	if replies[0].Text() == "ok" {
		return ratelimit.Result{OK: true}, nil
	}
	return ratelimit.Result{RetryAfter: min(limit.Per, time.Duration(replies[0].Int())*time.Microsecond)}, nil
}

// ReceiptKey returns the key under which a script notes that it has run, so that it can recognize a repeat.
func (c *Client) ReceiptKey(tag string) string {
	return c.Key(tag, "receipt:"+strconv.FormatUint(c.Receipt(), 36))
}

// Digest returns a short name for a caller's text, which is safe as a tag.
func Digest(text []byte) string {
	sum := sha256.Sum256(text)
	return base64.RawURLEncoding.EncodeToString(sum[:18])
}
