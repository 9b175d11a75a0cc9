// Package redis is the connection to the Redis that replicas share, and the rate limiter and the key-value
// store that are kept in it. Package session keeps sessions there.
//
// Every change is a script, so it is atomic and on Redis's clock. Every key expires. A command can
// be sent twice, so each script is given an idempotency key, a [Client.Receipt], to recognize a repeat by.
package redis

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	goredis "github.com/redis/go-redis/v9"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// formatVersion is part of every key.
const formatVersion = "1"

// Options has the parts of a [Client].
type Options struct {
	Settings
	// Memory is the file in which this replica remembers having seen data in Redis.
	Memory string
	Log    *slog.Logger
}

// Client is safe for concurrent use.
type Client struct {
	options  Options
	target   *target
	redis    goredis.UniversalClient
	prefix   string
	receipts atomic.Uint64

	queue  chan *request
	epochs atomic.Pointer[epochs] // nil until Redis has first answered
	fault  atomic.Pointer[error]  // of the newest check
	// savedEpochs is what Options.Memory contains. Only the check uses it.
	savedEpochs epochs

	life    context.Context
	end     context.CancelFunc
	senders sync.WaitGroup
	unwatch func()
}

// Open connects to Redis. It fails for what waiting will not mend, such as a wrong password.
// If Redis is merely away, the client works once it is back.
func Open(options Options) (*Client, error) {
	t, err := options.target()
	if err != nil {
		return nil, err
	}
	c := &Client{options: options, target: t, prefix: t.prefix + ":" + formatVersion + ":", queue: make(chan *request, maxWaiting)}
	c.savedEpochs, err = loadEpochs(options.Memory)
	if err != nil {
		return nil, err
	}
	var seed [8]byte
	_, _ = rand.Read(seed[:]) // never fails
	c.receipts.Store(binary.BigEndian.Uint64(seed[:]) >> 2)

	quietLibrary()
	c.redis = goredis.NewUniversalClient(&t.UniversalOptions)
	c.life, c.end = context.WithCancel(context.Background())
	if err := c.check(); isMisconfigured(err) {
		c.end()
		return nil, errors.Join(err, c.redis.Close())
	}
	for range senders {
		c.senders.Go(c.send)
	}
	c.unwatch = periodic.Start(checkEvery, func() { _ = c.check() }) // Ready reports the outcome
	return c, nil
}

// Close fails the calls in flight.
func (c *Client) Close() error {
	c.end()
	err := c.redis.Close()
	c.unwatch()
	c.senders.Wait()
	return err
}

// Key names a key. Keys with one tag, which is never a caller's text, can be used in one script.
func (c *Client) Key(tag, name string) string { return c.prefix + "{" + tag + "}:" + name }

// Receipt returns an idempotency key: a number that no other operation in the fleet has.
func (c *Client) Receipt() uint64 { return c.receipts.Add(1) }

// ReceiptLife is how many milliseconds a receipt is kept: longer than a command can be resent.
func (c *Client) ReceiptLife() int64 { return 2 * c.options.backgroundTimeout().Milliseconds() }

// libraryLog takes go-redis's messages, which repeat for every dial what the check reports once.
type libraryLog struct{}

func (libraryLog) Printf(ctx context.Context, format string, args ...any) {
	slog.DebugContext(ctx, "go-redis", "message", fmt.Sprintf(format, args...))
}

var quietLibrary = sync.OnceFunc(func() { goredis.SetLogger(libraryLog{}) })
