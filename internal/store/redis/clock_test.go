package redis_test

import (
	"encoding/base64"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

// expireKeys does at once what Redis does in the background: a scan deletes the expired keys that it meets.
func expireKeys(t *testing.T, server *testbed.Redis) {
	t.Helper()
	server.Do(t, "scan", 0, "count", 1_000_000)
}

func (r *replica) use(use session.Use, want bool) {
	r.t.Helper()
	if first, err := r.UseOnce(r.t.Context(), use); first != want || err != nil {
		r.t.Fatalf("a use got %v, %v; want %v", first, err, want)
	}
}

func (r *replica) take(key ratelimit.Key, want bool) {
	r.t.Helper()
	result, err := r.Limiter().Take(r.t.Context(), key, ratelimit.Limit{Calls: 1, Per: time.Hour})
	if result.OK != want || err != nil {
		r.t.Fatalf("a charge got %+v, %v; want %v", result, err, want)
	}
}

func newUse(life time.Duration) session.Use {
	return session.Use{Digest: fresh(&session.Session{}).Digest, NotBefore: time.Now(), Expires: time.Now().Add(life)}
}

func TestAStepAheadAndBackRevivesNothingAndRefusesNothingNew(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"single": func(t *testing.T) {
			server := testbed.StartRedis(t)
			stepAheadAndBack(t, server.URL, server)
		},
		"cluster": func(t *testing.T) {
			shards, url := testbed.StartRedisCluster(t)
			stepAheadAndBack(t, url, shards...)
		},
	})
}

func stepAheadAndBack(t *testing.T, url string, servers ...*testbed.Redis) {
	setClock := testbed.SteppableClock(t, servers...)
	for _, server := range servers {
		if len(servers) > 1 {
			server.AwaitReply(t, "cluster_state:ok", "cluster", "info")
		}
	}
	r := join(t, url)
	r.awaitReady(true)
	s := r.register("a")
	for _, step := range []time.Duration{40 * time.Second, 2 * time.Hour, 24 * time.Hour} {
		envelope, nonce, key := fresh(s), newUse(30*time.Second), ratelimit.Key{Subject: step.String()}
		r.admit(s, envelope, "")
		r.use(nonce, true)
		r.take(key, true)

		setClock(step)
		for _, server := range servers {
			expireKeys(t, server)
		}
		if step < time.Hour { // Traffic during the step must not drop anything either.
			early := fresh(s)
			early.Timestamp += 30
			r.admit(s, early, "")
		}
		r.take(key, false)
		setClock(0)

		r.admit(s, envelope, "replay")
		r.use(nonce, false)
		nonce.Expires = nonce.Expires.Add(time.Minute)
		r.use(nonce, false)
		r.take(key, false)
		r.admit(s, fresh(s), "")
		r.use(newUse(30*time.Second), true)
	}
}

func TestAStepThatExpiresEverythingIsALossFromWhichTheFleetRecovers(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	setClock := testbed.SteppableClock(t, server)
	r := join(t, server.URL)
	s := r.register("a")
	envelope := fresh(s)
	r.admit(s, envelope, "")

	setClock(365 * 24 * time.Hour)
	expireKeys(t, server)
	testbed.Eventually(t, "the loss to be noticed", func() bool { return r.log.has("lost its data") })
	setClock(0)

	s = r.register("a")
	r.admit(s, envelope, "store_reset")
	r.admit(s, fresh(s), "")
}

func TestAStepBackToForgottenSecondsIsRefused(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	setClock := testbed.SteppableClock(t, server)
	r := join(t, server.URL)
	partition := func(use session.Use) redis.Partition {
		key := replay.UseKey(use.Scope, use.Digest)
		return redis.PartitionOf(base64.RawURLEncoding.EncodeToString(key[:]))
	}
	// The nonce expired an hour ago by both clocks, so the next use in its partition drops it.
	setClock(-2 * time.Hour)
	nonce, later := newUse(-time.Hour), newUse(time.Hour)
	for partition(later) != partition(nonce) {
		later = newUse(time.Hour)
	}
	r.use(nonce, true)
	setClock(0)
	expireKeys(t, server)
	r.use(later, true)
	if left := server.Do(t, "zcard", r.Key(partition(nonce).Tag(), "used-by-end")); left != int64(1) {
		t.Errorf("%v uses are listed, want only the later one", left)
	}

	setClock(-2 * time.Hour)
	_, err := r.UseOnce(t.Context(), nonce)
	expect(t, err, "clock_stepped_back")
}

func TestWhatHasOnlyItsOwnKeyIsStillSpent(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	r := join(t, server.URL)
	s := r.register("a")
	envelope := fresh(s)
	name := base64.RawURLEncoding.EncodeToString(envelope.Digest[:16])
	server.Do(t, "set", "pdp:1:{"+partitionTag("a")+"}:seen:"+name, 1, "ex", 600)
	r.admit(s, envelope, "replay")
}
