package records_test

import (
	"path/filepath"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/recordstest"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

func TestBoltMeetsTheContractAndOutlivesARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "records.db")
	store, err := records.OpenBolt(path)
	if err != nil {
		t.Fatal(err)
	}
	recordstest.Run(t, store)
	if err := store.Close(); err != nil {
		t.Fatal(err)
	}
	if store, err = records.OpenBolt(path); err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	if value, err := store.Get(t.Context(), "list", "a"); string(value) != "=a" || err != nil {
		t.Fatalf("after a restart: %q, %v", value, err)
	}
}
