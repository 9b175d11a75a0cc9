package issuer

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

// sharedStore is a fleet's store that can go down and forget.
type sharedStore struct {
	mu     sync.Mutex
	values map[[2]string]expiring
	down   bool
	reads  int
}

type expiring struct {
	value []byte
	until time.Time
}

var errDown = errors.New("the store is down")

func (s *sharedStore) locked(use func()) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.down {
		return errDown
	}
	if s.values == nil {
		s.values = map[[2]string]expiring{}
	}
	maps.DeleteFunc(s.values, func(_ [2]string, e expiring) bool { return e.value == nil || time.Now().After(e.until) })
	use()
	return nil
}

func (s *sharedStore) Get(_ context.Context, space, key string) (value []byte, err error) {
	err = s.locked(func() { value, s.reads = s.values[[2]string{space, key}].value, s.reads+1 })
	return value, err
}

func (s *sharedStore) Swap(_ context.Context, space, key string, expected, next []byte, ttl time.Duration) (swapped bool, err error) {
	err = s.locked(func() {
		if swapped = bytes.Equal(s.values[[2]string{space, key}].value, expected); swapped {
			s.values[[2]string{space, key}] = expiring{next, time.Now().Add(ttl)}
		}
	})
	return swapped, err
}

func (s *sharedStore) List(_ context.Context, space string) (list []records.Entry, err error) {
	err = s.locked(func() {
		for name, e := range s.values {
			if name[0] == space {
				list = append(list, records.Entry{Key: name[1], Value: e.value})
			}
		}
	})
	return list, err
}

func (s *sharedStore) setDown(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.down = down
}

type trail struct {
	mu     sync.Mutex
	events []string
}

func (l *trail) Write(record *audit.Record) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, string(record.Event)+" "+record.Reason+record.RequestID)
	return nil
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func wantConflict(t *testing.T, err error, words string) {
	t.Helper()
	if _, ok := errors.AsType[ConflictError](err); !ok || !strings.Contains(err.Error(), words) {
		t.Errorf("want a conflict about %q, got %v", words, err)
	}
}

func TestRotationAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, dir, log := t.Context(), t.TempDir(), &trail{}
		alone := open(t, dir, Options{Audit: log})
		accepts, old := verifierOf(alone), issue(t, alone)
		firstSeed := must(json.Marshal(must(openLocal(filepath.Join(dir, localFile))).stored.Seeds[1]))
		wantConflict(t, alone.Activate(ctx, "", Step{}), "no version is staged")
		wantConflict(t, alone.Retire(ctx, "", Step{}), "no previous version")
		wantConflict(t, alone.Retire(ctx, "", Step{Version: 1, Force: true}), "the one that signs")
		wantConflict(t, alone.Retire(ctx, "", Step{Version: 9}), "no version 9")

		check(t, alone.Stage(ctx, "-1"), alone.Stage(ctx, "-again"))
		header := func(token string) string { return strings.Split(token, ".")[0] }
		if len(alone.Keys()) != 2 || header(issue(t, alone)) != header(old) {
			t.Error("a staged key must be published once, and must not sign")
		}
		check(t, alone.Activate(ctx, "-2", Step{}), alone.Activate(ctx, "-3", Step{Version: 1}), alone.Activate(ctx, "-4", Step{Version: 2}))
		time.Sleep(59 * time.Minute)
		wantConflict(t, alone.Retire(ctx, "", Step{}), "may be in use")
		if !accepts(old) {
			t.Error("a previous key's token was refused")
		}
		time.Sleep(8 * time.Minute)
		fresh := issue(t, alone)
		check(t, alone.Retire(ctx, "-5", Step{}), alone.Close())

		restarted := open(t, dir, Options{})
		wantConflict(t, restarted.Activate(ctx, "", Step{Version: 1}), "retired")
		if len(restarted.Keys()) != 1 || !verifierOf(restarted)(fresh) ||
			bytes.Contains(must(os.ReadFile(filepath.Join(dir, localFile))), firstSeed) {
			t.Error("after a restart the new key must be the only one, also on the disk")
		}
		want := []string{
			"TokenKeyStaged operator-1", "TokenKeyActivated operator-2", "TokenKeyActivated operator-3",
			"TokenKeyActivated operator-4", "TokenKeyRetired operator-5",
		}
		if !slices.Equal(log.events, want) {
			t.Errorf("audited %q", log.events)
		}
	})
}

func TestRotationInAFleet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, store, log := t.Context(), &sharedStore{}, &trail{}
		a, b := open(t, t.TempDir(), Options{Shared: store}), open(t, t.TempDir(), Options{Shared: store, Audit: log})
		atB := verifierOf(b)
		var old []string
		for range 3 { // Each joins just after b has looked.
			newcomer := open(t, t.TempDir(), Options{Shared: store})
			if old = append(old, issue(t, newcomer)); !atB(old[len(old)-1]) {
				t.Error("a new replica's first token was refused")
			}
			check(t, newcomer.Close())
		}
		check(t, a.Stage(ctx, "id"), a.Activate(ctx, "id", Step{}))
		fresh := issue(t, b)
		wantConflict(t, a.Retire(ctx, "id", Step{}), "may be in use")
		if !atB(old[0]) || a.Report(ctx).Replicas != 2 {
			t.Errorf("a token must outlive its replica: %+v", a.Report(ctx))
		}
		check(t, a.Retire(ctx, "id", Step{Force: true}))
		if slices.ContainsFunc(old, atB) || !verifierOf(a)(fresh) {
			t.Error("retiring must end the old tokens everywhere, and only those")
		}
		check(t, b.Close())
		want := []string{"TokenKeyStaged followed", "TokenKeyActivated followed", "TokenKeyRetired followed"}
		if !slices.Equal(log.events, want) {
			t.Errorf("the other replica audited %q", log.events)
		}
	})
}

func TestAStoreThatForgetsUndoesNoRetirement(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, store, sleeperDir := t.Context(), &sharedStore{}, t.TempDir()
		a, sleeper := open(t, t.TempDir(), Options{Shared: store}), open(t, sleeperDir, Options{Shared: store})
		old := issue(t, sleeper)
		check(t, sleeper.Close(), a.Stage(ctx, "id"), a.Activate(ctx, "id", Step{}), a.Retire(ctx, "id", Step{Force: true}))
		fresh := issue(t, a)

		check(t, store.locked(func() { clear(store.values) }))
		store.setDown(true)
		sleeper = open(t, sleeperDir, Options{Shared: store})
		newcomer := open(t, t.TempDir(), Options{Shared: store})
		if _, err := newcomer.Issue(ctx, envelope.Claims{ExpiresAt: time.Now()}); err == nil || !errors.Is(a.Stage(ctx, "id"), errStore) {
			t.Error("without the store, no unpublished key may sign, and no step be taken")
		}
		store.setDown(false)
		time.Sleep(3 * pollEvery)
		for _, replica := range []*Issuer{a, sleeper, newcomer} {
			if accepts := verifierOf(replica); accepts(old) || !accepts(fresh) || !verifierOf(a)(issue(t, replica)) {
				t.Errorf("out of step: %+v", replica.Report(ctx))
			}
		}
	})
}

func TestAStepNamesTheReplicaThatLags(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &sharedStore{}
		a := open(t, t.TempDir(), Options{Shared: store})
		must(store.Swap(t.Context(), replicaSpace, "stuck", nil, must(json.Marshal(heartbeat{heartbeatFormat, localName, 0})), time.Hour))
		if err := a.Stage(t.Context(), "id"); err == nil || !strings.Contains(err.Error(), "stuck") || len(a.Report(t.Context()).Warnings) != 1 {
			t.Errorf("%v, %+v", err, a.Report(t.Context()))
		}
	})
}

func TestUnknownKeysShareReadsAndIdleKeysLapse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &sharedStore{}
		a, stranger := open(t, t.TempDir(), Options{Shared: store}), issue(t, another(t))
		check(t, open(t, t.TempDir(), Options{Shared: store}).Close())
		accepts := verifierOf(a)
		var callers sync.WaitGroup
		for range 200 {
			callers.Go(func() { accepts(stranger) })
		}
		callers.Wait()
		check(t, store.locked(func() {
			if store.reads > 20 {
				t.Errorf("%d reads", store.reads)
			}
		}))
		before := len(a.Keys())
		if time.Sleep(2*keepMargin + time.Minute); before != 2 || len(a.Keys()) != 1 {
			t.Errorf("%d keys, then %d; the departed replica's must lapse", before, len(a.Keys()))
		}
	})
}

// FuzzRing holds stored rings to this: the order of merging does not matter, and retired stays retired.
func FuzzRing(f *testing.F) {
	rotated := []byte(`{"version":1,"versions":{"1":{"activation":1,"retired_at":5},"2":{"activation":2}}}`)
	f.Add(rotated, open(f, f.TempDir(), Options{}).live.Load().encoded)
	f.Fuzz(func(t *testing.T, first, second []byte) {
		a, errA := decodeRing("a", first)
		b, errB := decodeRing("b", second)
		if errA != nil || errB != nil {
			return
		}
		merged := newRing().merge(a).merge(b)
		if !maps.Equal(merged.Versions, newRing().merge(b).merge(a).Versions) {
			t.Error("the order mattered")
		}
		merged.prune(time.Unix(0, 0))
		for _, number := range slices.Concat(a.inState(Retired), b.inState(Retired)) {
			if merged.trusts(number) || merged.active() == number {
				t.Errorf("version %d came back", number)
			}
		}
		_, _ = newSnapshot(merged, nil)
	})
}
