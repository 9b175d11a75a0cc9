// Package sessiontest holds the tests that every session.Store has to pass.
package sessiontest

import (
	"crypto/sha256"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Clock is the store's time. For a store with a clock of its own, Advance sleeps.
type Clock interface {
	Now() time.Time
	Advance(time.Duration)
}

type subject struct {
	*testing.T
	store session.Store
	clock Clock
}

// Run tests the contract, each part on an empty store.
func Run(t *testing.T, open func(*testing.T) (session.Store, Clock)) {
	for name, test := range map[string]func(subject){
		"the first session keeps its id":    roundTrip,
		"one copy of an envelope passes":    oneCopyPasses,
		"revocation reaches descendants":    revocation,
		"expiry ends a session":             expiry,
		"a key serves one context":          oneContextForAKey,
		"pages hold each matching one once": paging,
		"only one use is the first":         oneFirstUse,
	} {
		t.Run(name, func(t *testing.T) {
			store, clock := open(t)
			test(subject{t, store, clock})
		})
	}
}

// Reason returns "" for no error, a refusal's reason, and the text of any other error.
func Reason(err error) string {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal.Reason
	}
	if err != nil {
		return "failure: " + err.Error()
	}
	return ""
}

// Sample returns a session of one hour with a key of its own.
func Sample(execution string, now time.Time, ancestors ...string) *session.Session {
	key := sha256.Sum256([]byte(execution))
	return &session.Session{
		Execution: execution, Subject: "agent", Context: "open", Workload: "pod", Tenant: "acme", PublicKey: key[:],
		ToolPatterns: []string{"fs.*"}, Ancestors: ancestors, Fingerprint: "f", RootSubject: "root",
		Folders:   seal.Folders{Workspace: "/home/a/app", Home: "/home/a"},
		CreatedAt: time.Unix(now.Unix(), 0), ExpiresAt: time.Unix(now.Unix()+3600, 0),
	}
}

func (s subject) expect(err error, want string) {
	s.Helper()
	if got := Reason(err); got != want {
		s.Fatalf("got %q, want %q", got, want)
	}
}

func (s subject) create(draft *session.Session) error {
	_, err := s.store.Create(s.Context(), draft)
	return err
}

func (s subject) admit(of *session.Session, envelope byte) error {
	return s.store.Admit(s.Context(), of, session.Envelope{Digest: [32]byte{envelope}, Timestamp: s.clock.Now().Unix()})
}

func countSuccesses(try func(i int) error) int32 {
	var count atomic.Int32
	var callers sync.WaitGroup
	for i := range 32 {
		callers.Go(func() {
			if try(i) == nil {
				count.Add(1)
			}
		})
	}
	callers.Wait()
	return count.Load()
}

func roundTrip(s subject) {
	_, err := s.store.Lookup(s.Context(), "a")
	s.expect(err, "session_not_found")
	first, second := Sample("a", s.clock.Now()), Sample("a", s.clock.Now())
	second.Subject = "other"
	s.expect(s.create(first), "")
	holder, err := s.store.Create(s.Context(), second)
	s.expect(err, "")
	found, err := s.store.Lookup(s.Context(), "a")
	s.expect(err, "")
	if !reflect.DeepEqual(holder, first) || !reflect.DeepEqual(found, first) {
		s.Errorf("stored %+v, got %+v and %+v", first, holder, found)
	}
}

func oneCopyPasses(s subject) {
	now := s.clock.Now().Unix()
	a := Sample("a", s.clock.Now())
	s.expect(s.create(a), "")
	send := func(int) error {
		return s.store.Admit(s.Context(), a, session.Envelope{Digest: [32]byte{1}, Timestamp: now})
	}
	if passed := countSuccesses(send); passed != 1 {
		s.Errorf("%d copies passed", passed)
	}
	s.expect(send(0), "replay")
	s.expect(s.admit(a, 2), "")
	s.expect(s.store.Admit(s.Context(), a, session.Envelope{Digest: [32]byte{3}, Timestamp: now - 60}), "stale_timestamp")
}

func oneFirstUse(s subject) {
	now := s.clock.Now()
	use := func(scope string, digest byte, lifetime time.Duration) error {
		first, err := s.store.UseOnce(s.Context(), session.Use{
			Scope:     scope,
			Digest:    [32]byte{digest},
			NotBefore: now,
			Expires:   now.Add(lifetime),
		})
		if err == nil && !first {
			return replay.ErrReplay
		}
		return err
	}
	if passed := countSuccesses(func(int) error { return use("a", 1, time.Hour) }); passed != 1 {
		s.Errorf("%d uses were the first", passed)
	}
	s.expect(use("a", 1, 24*time.Hour), "replay")
	s.expect(use("a", 2, 24*time.Hour), "")
	s.expect(use("a", 2, 10*time.Minute), "replay")
	s.expect(use("{b}", 1, time.Hour), "")
	s.expect(use("a", 3, -time.Second), "stale_timestamp")
	s.expect(use("a", 3, replay.MaxLifetime+time.Hour), Reason(replay.ErrTooLong))
	s.expect(use("a", 3, time.Hour), "")
}

func revocation(s subject) {
	now := s.clock.Now()
	family := []*session.Session{
		Sample("a", now),
		Sample("b", now, "a"),
		Sample("c", now, "a", "b"),
		Sample("d", now, "a", "b", "c"),
		Sample("bb", now, "a"),
	}
	for _, member := range family {
		s.expect(s.create(member), "")
		s.expect(s.admit(member, member.PublicKey[0]), "")
	}
	for _, want := range []int{3, 0} {
		revoked, err := s.store.Revoke(s.Context(), "b")
		if err != nil || len(revoked) != want {
			s.Fatalf("%d revoked, want %d: %v", len(revoked), want, err)
		}
	}
	for _, member := range family[1:4] {
		if found, err := s.store.Fetch(s.Context(), member.Execution); err != nil || found.State(now) != session.Revoked {
			s.Errorf("fetched %+v, %v", found, err)
		}
		s.expect(s.admit(member, 10), "session_revoked")
	}
	s.expect(s.admit(family[0], 10), "")
	s.expect(s.admit(family[4], 11), "")
	s.expect(s.create(Sample("late", now, "a", "b", "c")), "parent_ended")
	_, err := s.store.Revoke(s.Context(), "unknown")
	s.expect(err, "session_not_found")
}

func expiry(s subject) {
	now := s.clock.Now()
	brief, heir := Sample("brief", now), Sample("heir", now)
	brief.ExpiresAt = brief.CreatedAt.Add(2 * time.Second)
	heir.PublicKey, heir.Context = brief.PublicKey, "other"
	s.expect(s.create(brief), "")
	s.clock.Advance(2 * time.Second)
	s.expect(s.admit(brief, 1), "session_expired")
	s.expect(s.create(Sample("child", now, "brief")), "parent_ended")
	s.expect(s.create(heir), "")
}

func oneContextForAKey(s subject) {
	withKey := func(i int, context string) error {
		draft := Sample("key", s.clock.Now())
		draft.Execution, draft.Context = strconv.Itoa(i), context
		return s.create(draft)
	}
	if created := countSuccesses(func(i int) error { return withKey(i, strconv.Itoa(i%2)) }); created != 16 {
		s.Errorf("%d sessions were created, want the 16 of one context", created)
	}
	s.expect(withKey(99, "third"), "key_in_use")
	for i := range 32 {
		_, _ = s.store.Revoke(s.Context(), strconv.Itoa(i)) // half do not exist
	}
	s.expect(withKey(99, "third"), "")
}

func paging(s subject) {
	for i := range 10 {
		draft := Sample(strconv.Itoa(i), s.clock.Now())
		draft.Tenant = strconv.Itoa(i % 2)
		s.expect(s.create(draft), "")
	}
	_, err := s.store.Revoke(s.Context(), "4")
	s.expect(err, "")
	var got []string
	for query := (session.Query{Tenant: "0", State: session.Active, Limit: 3}); ; {
		page, next, err := s.store.List(s.Context(), query)
		if err != nil || len(page) > query.Limit || len(got) > 10 {
			s.Fatalf("a page of %d after %v: %v", len(page), got, err)
		}
		for _, listed := range page {
			got = append(got, listed.Execution)
		}
		query.Cursor = next
		if next == "" {
			break
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, []string{"0", "2", "6", "8"}) {
		s.Errorf("listed %v", got)
	}
}
