package redis

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

const (
	// senders is how many shared pipelines can be in flight. More would make each smaller, and cost more.
	senders = 2
	// maxBatch ends a pipeline at about this many commands.
	maxBatch = 256
	// maxWaiting bounds the callers whose commands are not sent yet.
	maxWaiting = 8192
)

var errBusy = fmt.Errorf("%d calls are waiting for it already", maxWaiting)

// request is one caller's part of a shared pipeline.
type request struct {
	commands  []Command
	answer    chan []*goredis.Cmd
	abandoned atomic.Bool
}

// Share sends a decision's commands in one round trip, together with those of concurrent callers,
// and waits for at most Settings.Timeout. After an error they may or may not have run.
func (c *Client) Share(ctx context.Context, commands ...Command) ([]Reply, error) {
	replies, err := c.await(ctx, &request{commands: commands, answer: make(chan []*goredis.Cmd, 1)})
	return replies, c.failure(err)
}

func (c *Client) await(ctx context.Context, r *request) ([]Reply, error) {
	select {
	case c.queue <- r:
	default:
		return nil, errBusy
	}
	defer r.abandoned.Store(true)
	timer := time.NewTimer(c.options.timeout())
	defer timer.Stop()
	select {
	case sent := <-r.answer:
		return repliesOf(sent)
	case <-timer.C:
		return nil, fmt.Errorf("no answer within %v, the limit that --redis-timeout sets", c.options.timeout())
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-c.life.Done():
		return nil, goredis.ErrClosed
	}
}

// send never waits for a batch to fill: it takes what gathered during the round trip before.
func (c *Client) send() {
	for {
		select {
		case first := <-c.queue:
			c.sendBatch(c.gather(first))
		case <-c.life.Done():
			return
		}
	}
}

func (c *Client) gather(next *request) (batch []*request, commands []Command) {
	for {
		if !next.abandoned.Load() {
			batch = append(batch, next)
			commands = append(commands, next.commands...)
		}
		if len(commands) >= maxBatch {
			return batch, commands
		}
		select {
		case next = <-c.queue:
		default:
			return batch, commands
		}
	}
}

func (c *Client) sendBatch(batch []*request, commands []Command) {
	ctx, cancel := context.WithTimeout(c.life, c.options.pipelineTimeout())
	defer cancel()
	sent := c.exchange(ctx, commands)
	for _, r := range batch {
		r.answer <- sent[:len(r.commands)]
		sent = sent[len(r.commands):]
	}
}
