package rollout

import (
	"crypto/ed25519"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestABadBundleIsNeverCurrentAndItsTagStopsNoRetry(t *testing.T) {
	t.Parallel()
	source := newService(t, nil)
	r := start(t, source, newStore(t))
	whole := source.build(t, "v2")
	source.serving.Store(&served{whole[:len(whole)/2], "same"})
	r.await(t, "v1", "partly written")
	source.serving.Store(&served{whole, "same"})
	r.await(t, "v2", "")
	source.serving.Store(nil)
	r.await(t, "v2", "502")
	source.serving.Store(&served{whole, "same"})
	r.await(t, "v2", "")
	r.wantEvents(t, "BundleLoaded v1", "BundleRefused", "BundleLoaded v2", "BundleRefused")
}

func TestTheLastGoodBundleServesOnlyIfItStillVerifies(t *testing.T) {
	t.Parallel()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	source := newService(t, private)
	r := start(t, source, newStore(t), public)
	source.serving.Store(nil)
	check(t, r.restart(t))
	r.await(t, "v1", "502")

	elsewhere := r.options
	elsewhere.Source += "/another"
	wantError(t, new(replica).open(t, elsewhere), "502")

	check(t, os.WriteFile(r.history.path(r.Current().Digest()), new(service).build(t, "v1"), 0o600))
	wantError(t, r.restart(t), "is not signed")
}

func TestTheHistoryIsBoundedAndKeepsThePinAndOthersFiles(t *testing.T) {
	t.Parallel()
	source := newService(t, nil)
	r := start(t, source, newStore(t))
	check(t, os.WriteFile(filepath.Join(r.options.Folder, "prod.tar.gz"), nil, 0o600))
	check(t, r.rollBack(t, "v1"))
	for i := range keptRevisions + 1 {
		source.publish(t, fmt.Sprint("v", i+2), r)
	}
	if history := r.Report().History; len(history) != keptRevisions+1 || !history[keptRevisions].Live {
		t.Errorf("the history is %+v, want the newest and the pinned one", history)
	}
	files, err := filepath.Glob(filepath.Join(r.options.Folder, "*.tar.gz"))
	if len(files) != keptRevisions+2 || filepath.Base(files[len(files)-1]) != "prod.tar.gz" {
		t.Errorf("the folder holds %q, %v", files, err)
	}
}

func TestBackOff(t *testing.T) {
	for outages, want := range map[int]float64{0: 10, 1: 1, 2: 2, 5: 16, 6: 30, 1000: 30} {
		if got := pause(DefaultPoll, outages); got.Seconds() != want {
			t.Errorf("after %d failures the pause is %v, want %v s", outages, got, want)
		}
	}
}
