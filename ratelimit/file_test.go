package ratelimit

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
)

type kept struct {
	*Local
	fakeclock.Clock
	t    *testing.T
	path string
}

func newKept(t *testing.T) *kept {
	k := &kept{t: t, path: filepath.Join(t.TempDir(), "limits")}
	k.restart()
	t.Cleanup(func() { k.Close() })
	return k
}

func OpenLocalForTest(t *testing.T) (*Local, *fakeclock.Clock) {
	k := newKept(t)
	return k.Local, &k.Clock
}

func (k *kept) check(err error) {
	k.t.Helper()
	if err != nil {
		k.t.Fatal(err)
	}
}

// restart flushes nothing, as a process that is killed.
func (k *kept) restart() {
	k.t.Helper()
	if k.Local != nil {
		k.stop()
		k.file.stop()
		k.file.handle.Close()
	}
	var err error
	k.Local, err = openLocal(k.path, k.Now)
	k.check(err)
	k.file.stop() // the tests flush by hand
}

// spend takes up to most of a subject's four calls an hour, and wants to get want.
func (k *kept) spend(subject string, most, want int) {
	k.t.Helper()
	got := 0
	for range most {
		result, err := k.Take(k.t.Context(), Key{Subject: subject}, Limit{4, time.Hour})
		k.check(err)
		if result.OK {
			got++
		}
	}
	if got != want {
		k.t.Fatalf("%s got %d calls, want %d", subject, got, want)
	}
}

func TestARestartRefillsOnlyWhatTheTimeHas(t *testing.T) {
	k := newKept(t)
	k.spend("a", 9, 4)
	k.spend("b", 1, 1)
	k.restart()
	k.restart()
	k.spend("a", 9, 0)
	k.spend("b", 9, 3)
	k.spend("c", 9, 4)
	k.check(k.Close())
	k.Advance(31 * time.Minute)
	k.restart()
	k.spend("a", 9, 2)

	k.Advance(-24 * time.Hour)
	k.restart()
	k.spend("a", 9, 0)
	k.Advance(16 * time.Minute)
	k.spend("a", 9, 1)
}

func TestSlotsAreReusedAndTheNewestStateWins(t *testing.T) {
	k := newKept(t)
	for _, subjects := range []string{"abcd", "efgh", "dcba", "a", "d"} {
		k.Advance(2 * time.Hour)
		k.sweep()
		for subject := range strings.SplitSeq(subjects, "") {
			k.spend(subject, 9, 4)
		}
	}
	if k.file.slots != 5 {
		t.Errorf("four buckets at a time took %d slots", k.file.slots-1)
	}
	k.restart()
	k.spend("d", 9, 0)
	k.spend("a", 9, 4)
}

func TestDamageRefillsNothing(t *testing.T) {
	k := newKept(t)
	k.spend("a", 9, 4)
	k.spend("b", 9, 4)
	k.check(k.Close())
	whole, err := os.ReadFile(k.path)
	k.check(err)
	for at := 0; at < len(whole); at += 5 {
		flipped := bytes.Clone(whole)
		flipped[at] ^= 1 << (at % 8)
		for _, content := range [][]byte{flipped, whole[:at], whole[:at/slotSize*slotSize]} {
			k.check(os.WriteFile(k.path, content, 0o600))
			k.restart()
			k.spend("a", 9, 0)
			k.spend("b", 9, 0)
		}
	}
	k.restart()
	k.spend("c", 9, 0)
	k.Advance(61 * time.Minute)
	k.spend("d", 9, 4)
}

func TestASlotThatAPowerCutToreIsNoDamage(t *testing.T) {
	k := newKept(t)
	k.spend("a", 9, 4)
	k.check(k.file.flush())
	k.spend("b", 1, 1)
	_, err := k.file.handle.WriteAt(make([]byte, slotSize+7), 2*slotSize)
	k.check(err)
	k.restart()
	k.spend("a", 9, 0)
	k.spend("c", 9, 4)
}

func TestAStoredChargeAllocatesNothingAndFailsClosed(t *testing.T) {
	k := newKept(t)
	take := func() (Result, error) { return k.Take(t.Context(), Key{}, Limit{1000, time.Hour}) }
	if allocations := testing.AllocsPerRun(100, func() { _, _ = take() }); allocations > 0 {
		t.Errorf("a charge takes %v allocations", allocations)
	}
	k.file.handle.Close()
	if result, err := take(); result.OK || err == nil {
		t.Errorf("a charge that was not stored got %+v, %v", result, err)
	}
}

func TestANewerFileIsRefusedByName(t *testing.T) {
	header := slot{label: label([]byte("pdp-limits 0002\n"))}
	err := new(file).load("limits", header.encode(new([slotSize]byte)), time.Now())
	if err == nil || !strings.Contains(err.Error(), "limits has format version 2") {
		t.Error(err)
	}
}

func FuzzFile(f *testing.F) {
	now := time.Unix(1_800_000_000, 0)
	f.Add((&file{slots: 1, waiting: map[label]stored{{1}: {limit: Limit{1, time.Hour}, emptyAt: now}}}).compact())
	f.Fuzz(func(t *testing.T, content []byte) {
		first, second := &file{slots: 1, waiting: map[label]stored{}}, &file{waiting: map[label]stored{}}
		if first.load("limits", content, now) != nil {
			return
		}
		if err := second.load("limits", first.compact(), now); err != nil || len(second.waiting) != len(first.waiting) {
			t.Fatalf("%d of %d buckets were read again: %v", len(second.waiting), len(first.waiting), err)
		}
	})
}
