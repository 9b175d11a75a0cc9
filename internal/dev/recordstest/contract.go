// Package recordstest holds the contract that every records.Store meets.
package recordstest

import (
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

// Run checks a store that holds no records yet.
func Run(t *testing.T, store records.Store) {
	swap := func(t *testing.T, space, key, expected, next string, ttl time.Duration, want bool) {
		t.Helper()
		if got, err := store.Swap(t.Context(), space, key, []byte(expected), []byte(next), ttl); got != want || err != nil {
			t.Fatalf("swapping %q for %q: got %v, %v", expected, next, got, err)
		}
	}
	get := func(t *testing.T, space, key string) string {
		t.Helper()
		value, err := store.Get(t.Context(), space, key)
		testbed.Check(t, err)
		return string(value)
	}

	t.Run("a swap needs the expected value", func(t *testing.T) {
		swap(t, "swap", "k", "other", "one", time.Hour, false)
		swap(t, "swap", "k", "", "one", time.Hour, true)
		swap(t, "swap", "k", "", "two", time.Hour, false)
		swap(t, "swap", "k", "one", "", 0, true)
		swap(t, "swap", "k", "one", "", 0, false)
	})
	t.Run("a list has one space, by key", func(t *testing.T) {
		for _, key := range []string{"b", "{a}*", "a"} {
			swap(t, "list", key, "", "="+key, time.Hour, true)
		}
		swap(t, "list2", "c", "", "elsewhere", time.Hour, true)
		list, err := store.List(t.Context(), "list")
		got := ""
		for _, record := range list {
			got += record.Key + string(record.Value) + " "
		}
		if got != "a=a b=b {a}*={a}* " || err != nil {
			t.Fatalf("got %q, %v", got, err)
		}
	})
	t.Run("a record expires", func(t *testing.T) {
		swap(t, "expiry", "k", "", "brief", 20*time.Millisecond, true)
		testbed.Eventually(t, "the entry to expire", func() bool { return get(t, "expiry", "k") == "" })
		if list, err := store.List(t.Context(), "expiry"); len(list) > 0 || err != nil {
			t.Fatalf("listed %v, %v", list, err)
		}
		swap(t, "expiry", "k", "", "again", time.Hour, true)
	})
	t.Run("limits hold", func(t *testing.T) {
		for key, ttl := range map[string]time.Duration{"": time.Hour, strings.Repeat("k", records.MaxKey+1): time.Hour, "k": 0} {
			if _, err := store.Swap(t.Context(), "limits", key, nil, []byte("v"), ttl); err == nil {
				t.Errorf("a key of %d bytes for %v was accepted", len(key), ttl)
			}
		}
	})
	t.Run("no concurrent update is lost", func(t *testing.T) {
		var writers sync.WaitGroup
		for range 16 {
			writers.Go(func() {
				if err := records.Update(t.Context(), store, "count", "k", time.Hour, increment); err != nil {
					t.Error(err)
				}
			})
		}
		if writers.Wait(); get(t, "count", "k") != "16" {
			t.Fatalf("counted %s", get(t, "count", "k"))
		}
	})
}

func increment(current []byte) ([]byte, error) {
	count, _ := strconv.Atoi(string(current))
	return []byte(strconv.Itoa(count + 1)), nil
}
