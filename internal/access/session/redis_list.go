package session

import (
	"context"
	"encoding/base64"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

const (
	// idsPerPartition is how many ids a listing reads from each partition at a time.
	idsPerPartition = 32
	// maxExamined ends a page early, so that a narrow query on many sessions answers in time.
	maxExamined = 50_000
)

func (r *shared) List(ctx context.Context, query Query) (page []*Session, next string, err error) {
	cursor, err := query.from()
	if err != nil {
		return nil, "", err
	}
	for from, examined := cursor, 0; examined < maxExamined; {
		var ids []string
		ids, from, err = r.idsFrom(ctx, from)
		if err != nil {
			return nil, "", err
		}
		for some := range slices.Chunk(ids, pipelined) {
			matching, err := r.matching(ctx, some, query)
			if err != nil {
				return nil, "", err
			}
			page = append(page, matching...)
			if len(page) > query.Limit {
				return page[:query.Limit], base64.RawURLEncoding.EncodeToString([]byte(page[query.Limit].Execution)), nil
			}
		}
		next = base64.RawURLEncoding.EncodeToString([]byte(from))
		if next == "" {
			break
		}
		examined += len(ids)
	}
	return page, next, nil
}

// idsFrom merges the partitions' indexes: it returns, in order, every id from from up to but without
// next, which is "" at the end.
func (r *shared) idsFrom(ctx context.Context, from string) (ids []string, next string, err error) {
	reads := make([]redis.Command, redis.Partitions)
	for p := range redis.Partition(redis.Partitions) {
		reads[p] = redis.Read("zrange", r.client.Key(p.Tag(), "by-id"), "["+from, "+", "bylex", "limit", 0, idsPerPartition)
	}
	replies, err := r.client.Do(ctx, reads...)
	if err != nil {
		return nil, "", err
	}
	for _, reply := range replies {
		for i := range reply.Len() {
			ids = append(ids, reply.At(i).Text())
		}
		if last := reply.At(idsPerPartition - 1).Text(); last != "" && (next == "" || last < next) {
			next = last
		}
	}
	slices.Sort(ids)
	if end, found := slices.BinarySearch(ids, next); found {
		ids = ids[:end]
	}
	return ids, next, nil
}

func (r *shared) matching(ctx context.Context, ids []string, query Query) (sessions []*Session, err error) {
	reads := make([]redis.Command, len(ids))
	for i, id := range ids {
		reads[i] = r.read(id)
	}
	replies, err := r.client.Do(ctx, reads...)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	for i, reply := range replies {
		s, err := sessionIn(ids[i], reply)
		if err != nil {
			return nil, err
		}
		if s != nil && query.matches(s, now) {
			sessions = append(sessions, s)
		}
	}
	return sessions, nil
}
