package redis

import (
	"context"
	"fmt"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
)

// checkSkew fails while a master's clock is so far from ours that an envelope dated now is stale there.
func (c *Client) checkSkew(ctx context.Context) error {
	return c.eachMaster(ctx, compareClock)
}

func compareClock(ctx context.Context, _ string, node goredis.Cmdable) error {
	const window = replay.Window * time.Second
	asked := time.Now()
	theirs, err := node.Time(ctx).Result()
	if err != nil {
		return err
	}
	// A slow answer must not count as a wrong clock.
	if skew := max(asked.Sub(theirs), time.Until(theirs)); skew > window {
		return fmt.Errorf("its clock and this machine's are %v apart, so every envelope is stale; set both by NTP", skew.Round(time.Second))
	}
	return nil
}
