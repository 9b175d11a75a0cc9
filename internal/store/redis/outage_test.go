package redis_test

import (
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/sessiontest"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

func TestAnEmptiedRedisDoesNotReopenReplay(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	nextReplica := map[string]func(old *replica) *replica{
		"the same replica": func(old *replica) *replica { return old },
		"a restarted one": func(old *replica) *replica {
			r, err := tryJoin(old.t, old.options.Settings, old.options.Memory)
			testbed.Check(old.t, err)
			return r
		},
		"a new one beside it": func(old *replica) *replica {
			r := join(old.t, old.options.URL)
			testbed.Eventually(old.t, "the loss to be noticed", func() bool { return old.log.has("lost its data") })
			return r
		},
	}
	tests := map[string]func(*testing.T){}
	for name, next := range nextReplica {
		db := string(rune('0' + len(tests)))
		tests[name] = func(t *testing.T) {
			r := join(t, server.URL+"/"+db)
			s := r.register("a")
			timely, ahead := fresh(s), fresh(s)
			ahead.Timestamp += 25
			nonce := session.Use{NotBefore: time.Now(), Expires: time.Now().Add(24 * time.Hour)}
			r.admit(s, timely, "")
			r.admit(s, ahead, "")
			if first, err := r.UseOnce(t.Context(), nonce); !first {
				t.Fatal(err)
			}
			if name == "a restarted one" {
				r.Client.Close()
			}

			server.Do(t, "eval", "redis.call('SELECT', ARGV[1]) return redis.call('FLUSHDB')", 0, db)
			r = next(r)
			r.admit(s, timely, "session_not_found")
			s = r.register("a")
			r.admit(s, timely, "store_reset")
			r.admit(s, ahead, "store_reset")
			r.admit(s, fresh(s), "")
			_, err := r.UseOnce(t.Context(), nonce)
			expect(t, err, "store_reset")
			nonce.Digest[0]++
			testbed.Eventually(t, "a new nonce to pass", func() bool {
				nonce.NotBefore = time.Now()
				first, _ := r.UseOnce(t.Context(), nonce)
				return first
			})
		}
	}
	together(t, tests)
}

func TestACachedSessionCannotStandForItsSuccessor(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	a, b := join(t, server.URL), join(t, server.URL)
	a.register("a")
	old, err := b.Lookup(t.Context(), "a")
	testbed.Check(t, err)

	server.Do(t, "del", a.Key(partitionTag("a"), "session:a")) // as a failover can
	successor := sessiontest.Sample("a", time.Now())
	successor.Fingerprint, successor.ToolPatterns = "other", []string{"fs.read"}
	_, err = a.Create(t.Context(), successor)
	testbed.Check(t, err)
	if b.Admit(t.Context(), old, fresh(old)) == nil {
		t.Error("the lost session was admitted")
	}
	if found, err := b.Lookup(t.Context(), "a"); err != nil || found.Fingerprint != "other" {
		t.Errorf("found %+v, %v", found, err)
	}
}

func TestARevocationCutShortHoldsAndCanBeFinished(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	r := join(t, server.URL)
	r.register("a")
	r.register("b", "a")
	grandchild := r.register("c", "a", "b")

	server.Do(t, "hset", r.Key(partitionTag("a"), "session:a"), "revoked", time.Now().Unix())
	r.admit(grandchild, fresh(grandchild), "session_revoked")
	late := sessiontest.Sample("late", time.Now().Add(-30*time.Minute), "a", "b")
	_, err := r.Create(t.Context(), late)
	expect(t, err, "parent_ended")
	if revoked, err := r.Revoke(t.Context(), "a"); len(revoked) != 2 {
		t.Errorf("the repeat revoked %d: %v", len(revoked), err)
	}
}

func TestOutagesAreReportedAndHeal(t *testing.T) {
	t.Parallel()
	type step func(*testing.T, *testbed.Redis)
	do := func(command ...any) step { return func(t *testing.T, r *testbed.Redis) { r.Do(t, command...) } }
	tests := map[string]func(*testing.T){}
	for name, c := range map[string]struct {
		begin, end  step
		call, ready string
	}{
		"killed": {
			func(_ *testing.T, r *testbed.Redis) { r.Kill() }, func(t *testing.T, r *testbed.Redis) { r.Restart(t) }, "redis at", "refused",
		},
		"hanging": {do("client", "pause", 600_000, "write"), do("client", "unpause"), "no answer within 150ms", "redis at"},
		"full":    {do("config", "set", "maxmemory", 1), do("config", "set", "maxmemory", 0), "redis at", "OOM"},
	} {
		tests[name] = func(t *testing.T) {
			server := testbed.StartRedis(t, testbed.DurableRedis...)
			patient := join(t, server.URL)
			s := patient.register("a")
			used := fresh(s)
			patient.admit(s, used, "")
			r, err := tryJoin(t, redis.Settings{URL: server.URL}, "")
			testbed.Check(t, err)
			r.awaitReady(true)

			c.begin(t, server)
			if got := sessiontest.Reason(r.Admit(t.Context(), s, fresh(s))); !strings.Contains(got, c.call) {
				t.Errorf("the call got %q", got)
			}
			testbed.Eventually(t, "readiness to say "+c.ready, func() bool { return strings.Contains(sessiontest.Reason(r.Ready()), c.ready) })
			if name == "full" {
				_, err := r.Revoke(t.Context(), "unknown")
				expect(t, err, "session_not_found")
			}

			c.end(t, server)
			r.awaitReady(true)
			testbed.Eventually(t, "a call to pass", func() bool { return r.Admit(t.Context(), s, fresh(s)) == nil })
			if patient.Admit(t.Context(), s, used) == nil {
				t.Error("an envelope passed twice")
			}
		}
	}
	tests["down from the start"] = func(t *testing.T) {
		server := testbed.StartRedis(t)
		server.Kill()
		r := join(t, server.URL)
		if _, err := r.Lookup(t.Context(), "a"); err == nil || r.Ready() == nil {
			t.Errorf("a lookup got %v, and readiness %v", err, r.Ready())
		}
		server.Restart(t)
		r.awaitReady(true)
		s := r.register("a")
		r.admit(s, fresh(s), "")
	}
	together(t, tests)
}
