package client

import (
	"context"
	"crypto/sha256"
	"maps"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// Sign returns the envelope of a JSON object, for a transport other than HTTP. Send it at once.
// Equal payloads get different timestamps, so that none is a replay of another.
func (c *Client) Sign(ctx context.Context, payload []byte) ([]byte, error) {
	cred, err := c.current(ctx)
	if err != nil {
		return nil, err
	}
	return c.sign(ctx, cred, payload)
}

// maxLead keeps a timestamp well inside the 30 seconds that pdp allows.
const maxLead = 10 * time.Second

func (c *Client) sign(ctx context.Context, cred *credential, payload []byte) ([]byte, error) {
	now := c.now()
	parsed, _ := jsontree.Parse(string(payload)) // envelope.Sign says what is wrong with it.
	at := now
	if parsed.Kind() == jsontree.Object {
		at = c.stamps.next(sha256.Sum256(parsed.AppendSorted(nil, jsontree.Style{})), now)
	}
	if early := at.Sub(now) - maxLead; early > 0 {
		if !periodic.Sleep(ctx, early) {
			return nil, ctx.Err()
		}
	}
	return envelope.Sign(cred.key, cred.token, payload, at)
}

// stamps remembers the payloads that are signed for this second or a later one.
type stamps struct {
	mu     sync.Mutex
	latest map[[sha256.Size]byte]int64
	swept  int64
}

func (s *stamps) next(payload [sha256.Size]byte, now time.Time) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	second := now.Unix()
	if s.latest == nil {
		s.latest = map[[sha256.Size]byte]int64{}
	}
	if second != s.swept {
		// The second before is kept for a caller that read the clock and then waited for the lock.
		maps.DeleteFunc(s.latest, func(_ [sha256.Size]byte, at int64) bool { return at < second-1 })
		s.swept = second
	}
	s.latest[payload] = max(second, s.latest[payload]+1)
	return time.Unix(s.latest[payload], 0)
}
