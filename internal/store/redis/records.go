package redis

import (
	"context"
	_ "embed" // the scripts
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

var (
	//go:embed lua/swap.lua
	swapSource string
	//go:embed lua/unexpired.lua
	unexpiredSource string

	swapScript      = NewScript(swapSource, "")
	unexpiredScript = NewScript(unexpiredSource, "no-writes")
)

// Records is the [records.Store] in Redis. A space is one hash tag, with an index by expiry.
type Records struct{ client *Client }

// Records returns the key-value store that all replicas share.
func (c *Client) Records() Records { return Records{c} }

func spaceTag(space string) string { return "records:" + space }

func (r Records) key(space, key string) string { return r.client.Key(spaceTag(space), "value:"+key) }
func (r Records) index(space string) string    { return r.client.Key(spaceTag(space), "index") }

// Get implements [records.Store].
func (r Records) Get(ctx context.Context, space, key string) ([]byte, error) {
	reply, err := r.client.One(ctx, Read("get", r.key(space, key)))
	if reply.Text() == "" {
		return nil, err
	}
	return []byte(reply.Text()), nil
}

// Swap implements [records.Store].
func (r Records) Swap(ctx context.Context, space, key string, expected, next []byte, ttl time.Duration) (bool, error) {
	if err := records.CheckSwap(key, next, ttl); err != nil {
		return false, err
	}
	c := r.client
	reply, err := c.One(ctx, swapScript.Call([]string{r.key(space, key), r.index(space), c.ReceiptKey(spaceTag(space))},
		key, expected, next, ttl.Milliseconds(), c.ReceiptLife()))
	return reply.Int() == 1, err
}

// List implements [records.Store].
func (r Records) List(ctx context.Context, space string) ([]records.Entry, error) {
	keys, err := r.client.One(ctx, unexpiredScript.Call([]string{r.index(space)}, records.MaxListed+1))
	if err != nil {
		return nil, err
	}
	if keys.Len() > records.MaxListed {
		return nil, records.ErrTooMany
	}
	var list []records.Entry
	for first := 0; first < keys.Len(); first += maxBatch {
		reads := make([]Command, min(maxBatch, keys.Len()-first))
		for i := range reads {
			reads[i] = Read("get", r.key(space, keys.At(first+i).Text()))
		}
		values, err := r.client.Do(ctx, reads...)
		if err != nil {
			return nil, err
		}
		for i, value := range values {
			if value.Text() != "" {
				list = append(list, records.Entry{Key: keys.At(first + i).Text(), Value: []byte(value.Text())})
			}
		}
	}
	slices.SortFunc(list, func(a, b records.Entry) int { return strings.Compare(a.Key, b.Key) })
	return list, nil
}
