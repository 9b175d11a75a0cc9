package records

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/boltfile"
)

func TestAQuietSpaceIsSwept(t *testing.T) {
	store, err := OpenBolt(filepath.Join(t.TempDir(), "records.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	for key, ttl := range map[string]time.Duration{"brief": time.Millisecond, "lasting": time.Hour} {
		if _, err := store.Swap(t.Context(), "space", key, nil, []byte("x"), ttl); err != nil {
			t.Fatal(err)
		}
	}
	for value := []byte("x"); value != nil; {
		value, _ = store.Get(t.Context(), "space", "brief")
	}
	_ = store.sweepAll()
	_ = store.db.View(func(tx *boltfile.Tx) error {
		brief, lasting := tx.Get("space", []byte("brief")), tx.Get("space", []byte("lasting"))
		if brief != nil || lasting == nil || tx.Get(metaBucket, []byte("version")) == nil {
			t.Error("the sweep left an expired record, or took a live one")
		}
		return nil
	})
}
