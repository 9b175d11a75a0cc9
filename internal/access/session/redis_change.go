package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

// pipelined is how many sessions one round trip of a revocation or a listing handles.
const pipelined = 256

// Create takes several steps, since a session, its parent and its key can lie on three shards.
// Each step can be repeated, and stopping after any of them allows no call.
func (r *shared) Create(ctx context.Context, s *Session) (*Session, error) {
	if existing, err := r.Fetch(ctx, s.Execution); !hasReason(err, reasonNotFound) {
		return existing, err
	}
	if err := r.link(ctx, s); err != nil {
		return nil, err
	}
	claimed, err := r.client.One(ctx, claimScript.Call(r.holderKeys(s), s.Execution, s.Context, s.ExpiresAt.Unix()))
	if err != nil {
		return nil, err
	}
	if claimed.Int() != 1 {
		return nil, keyInUse()
	}
	if err := r.insert(ctx, *s); err != nil {
		return nil, err
	}
	r.recent.Delete(s.Execution)
	return r.resolveRace(ctx, s)
}

func (r *shared) holderKeys(s *Session) []string {
	tag := redis.Digest(s.PublicKey)
	return []string{r.client.Key(tag, "holders"), r.client.Key(tag, "context")}
}

func (r *shared) release(s *Session) redis.Command {
	return releaseScript.Call(r.holderKeys(s)[:1], s.Execution)
}

func (r *shared) family(execution string) []string {
	return []string{r.key("session", execution), r.key("children", execution)}
}

func (r *shared) link(ctx context.Context, s *Session) error {
	if s.Parent() == "" {
		return nil
	}
	switch expires, err := r.client.One(ctx, linkScript.Call(r.family(s.Parent()), s.Execution)); {
	case err != nil:
		return err
	case expires.Int() == 0:
		return parentEnded(s.Parent())
	case s.ExpiresAt.Unix() > expires.Int():
		return widerThanParent("a child cannot outlive its parent")
	}
	return nil
}

// insert dates the session after any loss of data, waiting up to a second for that,
// so that the token issued with it works at once.
func (r *shared) insert(ctx context.Context, s Session) error {
	p := redis.PartitionOf(s.Execution)
	epochKey, epoch, err := r.client.Epoch(p)
	if err != nil {
		return err
	}
	keys := []string{epochKey, r.key("session", s.Execution), r.client.Key(p.Tag(), "by-id"), r.client.Key(p.Tag(), "by-end")}
	for range 2 {
		reply, err := r.client.One(ctx, createScript.Call(keys, epoch, s.Execution, encode(&s), s.Fingerprint, s.Parent(),
			s.CreatedAt.Unix(), s.ExpiresAt.Unix(), s.ExpiresAt.Add(Retention).UnixMilli()))
		if err != nil || reply.At(0).Text() == "ok" {
			return err
		}
		s.CreatedAt = time.Unix(reply.At(1).Int(), 0)
		time.Sleep(min(time.Second, time.Duration(reply.At(2).Int())*time.Millisecond))
	}
	return errors.New("the session store lost its data again during the registration")
}

// resolveRace returns the session that got the id of s, and undoes what a concurrent call has made wrong.
func (r *shared) resolveRace(ctx context.Context, s *Session) (*Session, error) {
	holder, err := r.Fetch(ctx, s.Execution)
	if err != nil {
		return nil, err
	}
	if !holder.RevokedAt.IsZero() || !holder.PublicKey.Equal(s.PublicKey) {
		if _, err := r.client.One(ctx, r.release(s)); err != nil {
			return nil, err
		}
		return holder, nil
	}
	ancestors, err := r.client.Do(ctx, r.readAncestors(holder)...)
	if err != nil {
		return nil, err
	}
	if anyEnded(ancestors) { // its revocation may have passed by before the child was there
		if _, err := r.Revoke(ctx, holder.Execution); err != nil {
			return nil, err
		}
		return nil, parentEnded(holder.Parent())
	}
	return holder, nil
}

// revocationTarget is a session to revoke, provided that it has this parent. An empty parent stands for any.
type revocationTarget struct{ execution, parent string }

// Revoke visits revoked sessions too, so that repeating it finishes one that was cut short.
func (r *shared) Revoke(ctx context.Context, execution string) (revoked []*Session, err error) {
	visited := map[string]bool{}
	for generation := []revocationTarget{{execution: execution}}; len(generation) > 0; {
		var next []revocationTarget
		for some := range slices.Chunk(generation, pipelined) {
			ended, children, err := r.revokeEach(ctx, some, visited)
			if err != nil {
				return nil, err
			}
			revoked = append(revoked, ended...)
			next = append(next, children...)
		}
		generation = next
	}
	if !visited[execution] {
		return nil, notFound(execution)
	}
	return revoked, nil
}

func (r *shared) revokeEach(
	ctx context.Context, some []revocationTarget, visited map[string]bool,
) (ended []*Session, children []revocationTarget, err error) {
	marks := make([]redis.Command, len(some))
	for i, k := range some {
		marks[i] = revokeScript.Call(r.family(k.execution), r.client.Receipt(), k.parent)
	}
	replies, err := r.client.Do(ctx, marks...)
	if err != nil {
		return nil, nil, err
	}
	var releases []redis.Command
	for i, reply := range replies {
		s, err := sessionIn(some[i].execution, reply)
		if err != nil {
			return nil, nil, err
		}
		if s == nil || visited[s.Execution] {
			continue
		}
		visited[s.Execution] = true
		releases = append(releases, r.release(s))
		r.recent.Delete(s.Execution)
		if reply.At(2).Int() == 1 {
			ended = append(ended, s)
		}
		for j := range reply.At(3).Len() {
			children = append(children, revocationTarget{reply.At(3).At(j).Text(), s.Execution})
		}
	}
	_, err = r.client.Do(ctx, releases...)
	return ended, children, err
}
