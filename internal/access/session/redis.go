package session

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

const (
	// sharedCacheBytes is larger than the embedded store's, since a miss costs a round trip.
	sharedCacheBytes = 64 << 20
	// cacheAge bounds how long a replica can cache a session that a failover lost and that was made anew.
	cacheAge = 10 * time.Minute
)

var errChanged = errors.New("the session was lost and registered again while this replica had it cached")

// shared is the Store in Redis. A session and its envelopes lie in the partition of its execution id.
type shared struct {
	client *redis.Client
	recent *cache.Cache[cached]
}

// cached is a session as it was read. Only its state can have changed since.
type cached struct {
	*Session
	epoch string
	until time.Time
}

// NewShared returns the store that is kept in Redis. Closing it leaves the client open.
func NewShared(client *redis.Client) Store {
	return &shared{client: client, recent: cache.New[cached](sharedCacheBytes)}
}

func (*shared) Close() error { return nil }

// key names a key that belongs to an execution.
func (r *shared) key(kind, execution string) string {
	return r.client.Key(redis.PartitionOf(execution).Tag(), kind+":"+execution)
}

func (r *shared) read(execution string) redis.Command {
	return redis.Read("hmget", r.key("session", execution), "data", "revoked")
}

// sessionIn decodes a reply that begins as that of read does. It returns nil if there is no session.
func sessionIn(execution string, reply redis.Reply) (*Session, error) {
	data := reply.At(0).Text()
	if data == "" {
		return nil, nil
	}
	s, err := decode(execution, []byte(data))
	if revoked := reply.At(1).Int(); err == nil && revoked != 0 {
		s.RevokedAt = time.Unix(revoked, 0)
	}
	return s, err
}

func (r *shared) Lookup(ctx context.Context, execution string) (*Session, error) {
	_, epoch, err := r.client.Epoch(redis.PartitionOf(execution))
	if err != nil {
		return nil, err
	}
	now := time.Now()
	if known, ok := r.recent.Get(execution); ok && known.epoch == epoch && now.Before(known.until) {
		return known.Session, nil
	}
	s, err := r.require(ctx, r.client.Share, execution)
	if err != nil {
		return nil, err
	}
	r.recent.Put(execution, cached{s, epoch, now.Add(cacheAge)}, s.size())
	return s, nil
}

func (r *shared) Cached(execution string) (*Session, bool) {
	known, ok := r.recent.Get(execution)
	return known.Session, ok
}

func (r *shared) Fetch(ctx context.Context, execution string) (*Session, error) {
	return r.require(ctx, r.client.Do, execution)
}

type sender func(context.Context, ...redis.Command) ([]redis.Reply, error)

func (r *shared) require(ctx context.Context, send sender, execution string) (*Session, error) {
	replies, err := send(ctx, r.read(execution))
	if err != nil {
		return nil, err
	}
	s, err := sessionIn(execution, replies[0])
	if s == nil && err == nil {
		return nil, notFound(execution)
	}
	return s, err
}

// Admit reads the ancestors in the same round trip, so a revocation applies to a whole family
// from its first write, even if the replica that makes it gets no further.
func (r *shared) Admit(ctx context.Context, s *Session, envelope Envelope) error {
	p := redis.PartitionOf(s.Execution)
	epochKey, epoch, err := r.client.Epoch(p)
	if err != nil {
		return err
	}
	name := base64.RawURLEncoding.EncodeToString(envelope.Digest[:16])
	admit := admitScript.Call(r.spendKeys(p, "seen", name, epochKey, r.key("session", s.Execution)),
		epoch, s.Fingerprint, envelope.Timestamp, envelope.TokenIssued.Unix(), replay.Window,
		name, r.client.Receipt(), time.Now().Unix())
	replies, err := r.client.Share(ctx, append(r.readAncestors(s), admit)...)
	if err != nil {
		return err
	}
	verdict := replies[len(s.Ancestors)].Text()
	if verdict != "missing" && anyEnded(replies[:len(s.Ancestors)]) {
		verdict = "revoked"
	}
	switch verdict {
	case "missing":
		err = notFound(s.Execution)
	case "changed":
		err = errChanged
	case "revoked":
		err = (&Session{Execution: s.Execution, RevokedAt: time.Now()}).CheckActive(time.Now())
	case "expired":
		err = s.CheckActive(s.ExpiresAt)
	default:
		return refusalOf(verdict)
	}
	r.recent.Delete(s.Execution)
	return err
}

// spendKeys returns a script's own keys, and then the three that lua/spend.lua needs.
func (r *shared) spendKeys(p redis.Partition, kind, name string, own ...string) []string {
	prefix := r.client.Key(p.Tag(), kind)
	return append(own, prefix+":"+name, prefix+"-by-end", prefix+"-forgotten")
}

func (r *shared) readAncestors(s *Session) []redis.Command {
	reads := make([]redis.Command, len(s.Ancestors), len(s.Ancestors)+1)
	for i, ancestor := range s.Ancestors {
		reads[i] = redis.Read("hmget", r.key("session", ancestor), "expires", "revoked")
	}
	return reads
}

// anyEnded counts a lost ancestor as revoked, since nobody could revoke it any more.
func anyEnded(ancestors []redis.Reply) bool {
	return slices.ContainsFunc(ancestors, func(ancestor redis.Reply) bool {
		return ancestor.At(0).Int() == 0 || ancestor.At(1).Int() != 0
	})
}

func (r *shared) UseOnce(ctx context.Context, use Use) (bool, error) {
	digest := replay.UseKey(use.Scope, use.Digest)
	name := base64.RawURLEncoding.EncodeToString(digest[:])
	p := redis.PartitionOf(name)
	epochKey, epoch, err := r.client.Epoch(p)
	if err != nil {
		return false, err
	}
	replies, err := r.client.Share(ctx, useScript.Call(r.spendKeys(p, "used", name, epochKey),
		epoch, use.NotBefore.UnixMilli(), use.Expires.UnixMilli(), replay.MaxLifetime.Milliseconds(),
		name, r.client.Receipt(), time.Now().Unix()))
	if err != nil || replies[0].Text() == "replay" {
		return false, err
	}
	err = refusalOf(replies[0].Text())
	return err == nil, err
}

// scriptVerdicts are the answers of the scripts that accept an envelope or a single use.
var scriptVerdicts = map[string]error{
	"ok":        nil,
	"replay":    replay.ErrReplay,
	"stale":     replay.ErrStale,
	"lapsed":    replay.ErrLapsed,
	"too long":  replay.ErrTooLong,
	"forgotten": replay.ErrForgotten,
	"lost":      replay.ErrLost,
}

func refusalOf(verdict string) error {
	if refusal, known := scriptVerdicts[verdict]; known {
		return refusal
	}
	return fmt.Errorf("a script in Redis answered %q", verdict)
}
