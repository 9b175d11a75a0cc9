package redis_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/ratelimittest"
	"github.com/seal-pdp/seal-pdp/internal/dev/recordstest"
	"github.com/seal-pdp/seal-pdp/internal/dev/sessiontest"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

type realClock struct{}

func (realClock) Now() time.Time           { return time.Now() }
func (realClock) Advance(by time.Duration) { time.Sleep(by) }

// together runs subtests at once, however few cores there are: they mostly wait.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}

func TestContracts(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"single": func(t *testing.T) {
			server := testbed.StartRedis(t)
			runContracts(t, server.URL, server)
		},
		"cluster": func(t *testing.T) {
			shards, url := testbed.StartRedisCluster(t)
			runContracts(t, url, shards...)
			slotsMove(t, url, shards[0], shards[1])
		},
		"sentinel": func(t *testing.T) {
			sentinel := testbed.StartSentinel(t)
			runContracts(t, sentinel.URL, sentinel.Master)
			failover(t, sentinel)
		},
	})
}

func runContracts(t *testing.T, url string, masters ...*testbed.Redis) {
	together(t, map[string]func(*testing.T){
		"sessions": func(t *testing.T) {
			sessiontest.Run(t, func(t *testing.T) (session.Store, sessiontest.Clock) { return join(t, apart(url)).Store, realClock{} })
		},
		"limits": func(t *testing.T) {
			ratelimittest.Run(t, func(t *testing.T) (ratelimit.Limiter, func(time.Duration)) {
				return join(t, apart(url)).Limiter(), time.Sleep
			})
		},
		"records":      func(t *testing.T) { recordstest.Run(t, join(t, apart(url)).Records()) },
		"memories":     func(t *testing.T) { memoryContract(t, apart(url)) },
		"two replicas": func(t *testing.T) { twoReplicas(t, apart(url)) },
	})
	const lasting = `local found = {}
		for _, key in ipairs(redis.call('KEYS', '*')) do
			if redis.call('PTTL', key) == -1 then table.insert(found, key) end
		end
		return found`
	for _, master := range masters {
		if keys := master.Do(t, "dbsize").(int64); keys < 100 {
			t.Errorf("a master has only %d keys", keys)
		}
		if keys := master.Do(t, "eval", lasting, 0).([]any); len(keys) > 0 {
			t.Errorf("these keys never expire: %v", keys)
		}
	}
}

func twoReplicas(t *testing.T, url string) {
	a, b := join(t, url), join(t, url)
	a.register("{parent}")
	a.register("child", "{parent}")
	child, err := b.Lookup(t.Context(), "child")
	testbed.Check(t, err)
	envelope := fresh(child)
	b.admit(child, envelope, "")
	a.admit(child, envelope, "replay")

	_, err = a.Revoke(t.Context(), "{parent}")
	testbed.Check(t, err)
	if shown, err := b.Fetch(t.Context(), "child"); err != nil || shown.RevokedAt.IsZero() {
		t.Errorf("the other replica shows %+v, %v", shown, err)
	}
	b.admit(child, fresh(child), "session_revoked")
}

// slotsMove reshards under a client whose map of the cluster is then out of date.
func slotsMove(t *testing.T, url string, from, to *testbed.Redis) {
	r := join(t, apart(url))
	var s *session.Session
	var slot any
	for i := 0; s == nil; i++ {
		name := fmt.Sprint("moved", i)
		if slot = from.Do(t, "cluster", "keyslot", "{"+partitionTag(name)+"}"); slot.(int64) < 5000 {
			s = r.register(name)
		}
	}
	envelope := fresh(s)
	r.admit(s, envelope, "")

	source, target := from.Do(t, "cluster", "myid"), to.Do(t, "cluster", "myid")
	to.Do(t, "cluster", "setslot", slot, "importing", source)
	from.Do(t, "cluster", "setslot", slot, "migrating", target)
	keys := from.Do(t, "cluster", "getkeysinslot", slot, 10_000).([]any)
	from.Do(t, append([]any{"migrate", "127.0.0.1", testbed.PortOf(to.Address), "", 0, 60_000, "keys"}, keys...)...)
	to.Do(t, "cluster", "setslot", slot, "node", target)
	from.Do(t, "cluster", "setslot", slot, "node", target)

	r.admit(s, envelope, "replay")
	r.admit(s, fresh(s), "")
}

func failover(t *testing.T, sentinel *testbed.Sentinel) {
	r := join(t, apart(sentinel.URL))
	s := r.register("a")
	envelope := fresh(s)
	r.admit(s, envelope, "")
	sentinel.Master.Do(t, "set", "caught-up", "yes")
	sentinel.Replica.AwaitReply(t, "yes", "get", "caught-up")

	sentinel.Master.Kill()
	sentinel.AwaitReply(t, "OK", "sentinel", "failover", "main")
	testbed.Eventually(t, "the new master to serve", func() bool { return r.Admit(t.Context(), s, fresh(s)) == nil })
	r.admit(s, envelope, "replay")
}

func TestAListingOfManyIsWholeAndInOrder(t *testing.T) {
	t.Parallel()
	r := join(t, testbed.StartRedis(t).URL)
	// Most lie in one partition, so that they take several reads of its index.
	var want, got []string
	for i := 0; len(want) < 100; i++ {
		if name := fmt.Sprint(i); partitionTag(name) == "7" || i%500 == 0 {
			want = append(want, r.register(name).Execution)
		}
	}
	for query := (session.Query{Limit: 45}); ; {
		page, next, err := r.List(t.Context(), query)
		testbed.Check(t, err)
		for _, s := range page {
			got = append(got, s.Execution)
		}
		if query.Cursor = next; next == "" {
			break
		}
	}
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("listed %v, want %v", got, want)
	}
}
