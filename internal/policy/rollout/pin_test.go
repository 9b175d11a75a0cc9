package rollout

import (
	"crypto/ed25519"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestAPinHoldsAcrossNewBundlesAndRestarts(t *testing.T) {
	t.Parallel()
	source := newService(t, nil)
	r := start(t, source, newStore(t))
	wantError(t, r.rollBack(t, ""), "none before the live one")
	wantError(t, r.rollBack(t, "v9"), "not in this server's history")
	source.publish(t, "v2", r)
	check(t, r.rollBack(t, ""))
	source.publish(t, "v3", r)
	check(t, r.restart(t))
	r.await(t, "v1", "")
	check(t, r.Unpin(t.Context(), "unpin"))
	r.wantEvents(t, "BundleLoaded v1", "BundleLoaded v2", "BundleRolledBack v1", "BundleHeld v3",
		"BundleLoaded v1", "BundleHeld v3", "BundleUnpinned v1", "BundleLoaded v3")
}

func TestARollbackPassesOverWhatWasRolledBackOrNeverLive(t *testing.T) {
	t.Parallel()
	source := newService(t, nil)
	r := start(t, source, newStore(t))
	source.publish(t, "bad", r)
	check(t, r.rollBack(t, ""))
	source.publish(t, "draft", r)
	source.publish(t, "fix", r)
	check(t, r.Unpin(t.Context(), "unpin"))
	check(t, r.restart(t))
	check(t, r.rollBack(t, ""))
	if got := r.Status().Revision; got != "v1" {
		t.Fatalf("the rollback went to %s, want v1", got)
	}
	check(t, r.rollBack(t, r.Report().History[1].Digest[:minDigestPrefix]))
	r.await(t, "draft", "")
}

func TestReplicasThatNeverHadThePinnedRevisionGetIt(t *testing.T) {
	t.Parallel()
	source, shared := newService(t, nil), newStore(t)
	old := start(t, source, shared)
	source.publish(t, "v2", old)
	young := start(t, source, shared)
	check(t, old.rollBack(t, ""))
	young.await(t, "v1", "")
	start(t, source, shared).wantEvents(t, "BundleLoaded v1", "BundleHeld v2")

	check(t, young.Unpin(t.Context(), "unpin"))
	old.await(t, "v2", "")
	check(t, young.rollBack(t, ""))
	old.await(t, "v1", "")
}

func TestAReplicaThatCannotLoadThePinDropsWhatWasTakenBack(t *testing.T) {
	t.Parallel()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	source, shared := newService(t, nil), newStore(t)
	lax := start(t, source, shared)
	source.key = private
	source.publish(t, "v2", lax)
	strict := start(t, source, shared, public)
	check(t, lax.rollBack(t, ""))
	strict.await(t, "", "is not signed")
	if _, grants := strict.Current().Policy.Context("c"); grants || strict.Ready() == nil {
		t.Error("the replica still decides")
	}
	check(t, lax.Unpin(t.Context(), "unpin"))
	strict.await(t, "v2", "")
	check(t, strict.Ready())
}

func TestWhatTheStoreLosesIsWrittenAgain(t *testing.T) {
	t.Parallel()
	source, shared := newService(t, nil), newStore(t)
	old := start(t, source, shared)
	source.publish(t, "v2", old)
	check(t, old.rollBack(t, ""))
	check(t, old.Close())

	shared.lose(t, partSpace)
	young := start(t, source, shared)
	young.await(t, "", "no longer has its content")
	check(t, old.restart(t))
	young.await(t, "v1", "")

	shared.lose(t, pinSpace)
	testbed.Eventually(t, "the pin to be back", func() bool {
		stored, _ := shared.Get(t.Context(), pinSpace, pinKey)
		return stored != nil
	})
	start(t, source, shared).wantEvents(t, "BundleLoaded v1", "BundleHeld v2")
}

func TestNothingIsLiveUntilTheStoreSaysWhetherThereIsAPin(t *testing.T) {
	t.Parallel()
	shared := newStore(t)
	shared.down.Store(true)
	r := start(t, newService(t, nil), shared)
	wantError(t, r.Ready(), "no bundle is live")
	wantError(t, r.rollBack(t, "v1"), "did not answer")
	shared.down.Store(false)
	r.await(t, "v1", "")
}
