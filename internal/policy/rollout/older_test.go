package rollout

import (
	"crypto"
	"crypto/ed25519"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestWhichRevisionIsOlder(t *testing.T) {
	olderThan := func(offered, seen string) bool {
		_, older := releases{Seen: []release{{seen, "a"}}}.newerThan(release{offered, "b"})
		return older
	}
	for _, pair := range [][2]string{
		{"v9", "v10"}, {"7", "008"}, {"1.9.3", "1.10.0"}, {"policy-41", "policy-42"}, {"v7-ffffff1", "v8-0000001"}, {"v1.2.3-rc1", "v1.3"},
		{"2026-03-02T10:31:07Z", "2026-03-02T10:31:08Z"}, {"20260302", "20260401"}, {"1772447467", "1772447468"},
		{"v1.0.0-rc1", "v1.0.0"}, {"v1.0.0-rc1", "v1.0.0-rc2"}, {"1.0-rc.9", "1.0-RC.10"}, {"1.0-beta3", "1.0-rc1"}, {"1.0rc1", "1.0"},
		{"v1.2", "v1.2.1"}, {"V1", "v2"}, {"v1.0.0", "v1.0.1-alpha"},
	} {
		if !olderThan(pair[0], pair[1]) || olderThan(pair[1], pair[0]) {
			t.Errorf("%s must be older than %s, and not the reverse", pair[0], pair[1])
		}
	}
	for _, pair := range [][2]string{
		{"v1", "v1"}, {"v1", "r2"}, {"prod", "stage"}, {"1234567", "7654321"}, {"a123456", "a654321"}, {"main-1234567", "main-7654321"},
		{"9c1d0b7e55a2f3c8", "41f7aa02c6d9e810"}, {"1234567890123456", "6543210987654321"}, {"v1.2", "v1.2.0"},
		{"v7-1234567", "v7-abcdef1"}, {"v7-prod", "v7"}, {"v1.0+a", "v1.0+b"},
	} {
		if olderThan(pair[0], pair[1]) || olderThan(pair[1], pair[0]) {
			t.Errorf("%s and %s have no order", pair[0], pair[1])
		}
	}
}

func FuzzTheLastReleaseNotedIsNeverOlder(f *testing.F) {
	f.Add("v2", "v1.5", "9c1d0b7")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		var list releases
		for _, revision := range []string{a, b, c, a} {
			list = list.with(release{revision, revision})
			if newer, older := list.newerThan(release{revision, revision}); older {
				t.Errorf("%q was just noted, yet is older than %q", revision, newer.Revision)
			}
		}
	})
}

func TestTheListOfReleasesIsBounded(t *testing.T) {
	list := releases{Seen: make([]release, keptReleases)}.with(release{"last", "a"})
	if len(list.Seen) != keptReleases || list.Seen[keptReleases-1].Revision != "last" {
		t.Errorf("the list has %d releases", len(list.Seen))
	}
}

// signedSource returns a service that has published v1, and the options of a replica that refuses older bundles from it.
func signedSource(t *testing.T) (*service, Options) {
	t.Parallel()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	source := newService(t, private)
	return source, Options{Source: source.URL, Records: newStore(t), Settings: Settings{Keys: []crypto.PublicKey{public}, RefuseOlder: true}}
}

func startWith(t *testing.T, options Options) *replica {
	t.Helper()
	r := &replica{}
	check(t, r.open(t, options))
	return r
}

func TestAnOlderBundleIsRefusedAcrossRestartsAndReplicas(t *testing.T) {
	source, options := signedSource(t)
	r := startWith(t, options)
	source.publish(t, "v3", r)
	for _, older := range []string{"v1", "v2"} {
		source.publish(t, older)
		r.await(t, "v3", older+" is older than v3")
	}
	if r.FailingSince().IsZero() {
		t.Error("a source that offers an older bundle does not count as failing")
	}

	fresh := startWith(t, options)
	fresh.await(t, "", "v2 is older than v3")
	wantError(t, fresh.Ready(), "no bundle is live")
	check(t, fresh.Close())

	options.Records.(*store).lose(t, releasesSpace)
	check(t, r.restart(t))
	r.await(t, "v3", "v2 is older than v3")
	source.publish(t, "v4")
	r.await(t, "v4", "")
	if !r.FailingSince().IsZero() {
		t.Error("the source still counts as failing")
	}
}

func TestABundleWithoutANumberIsOlderOnceReplaced(t *testing.T) {
	source, options := signedSource(t)
	r := startWith(t, options)
	source.publish(t, "red", r)
	source.publish(t, "blue", r)
	source.publish(t, "red")
	r.await(t, "blue", "red is older than blue")
	source.publish(t, "blue")
	r.await(t, "blue", "")
}

func TestOnlyAnOperatorGoesBack(t *testing.T) {
	source, options := signedSource(t)
	r, other := startWith(t, options), startWith(t, options)
	source.publish(t, "v30", r, other)

	// A rollback by itself does not let the source choose among older bundles.
	check(t, r.rollBack(t, "v1"))
	source.publish(t, "v2")
	r.await(t, "v1", "v2 is older than v30")
	check(t, r.Unpin(t.Context(), "first"))
	r.await(t, "v30", "v2 is older than v30")
	other.await(t, "v30", "v2 is older than v30")

	check(t, r.rollBack(t, "v2"))
	other.await(t, "v2", "v2 is older than v30")
	check(t, r.Unpin(t.Context(), "second"))
	r.await(t, "v2", "")
	other.await(t, "v2", "")
	check(t, r.restart(t))
	r.await(t, "v2", "")
	source.publish(t, "v3")
	other.await(t, "v3", "")
}

func TestABundleWaitsWhileItsAgeCannotBeChecked(t *testing.T) {
	source, options := signedSource(t)
	r, shared := startWith(t, options), options.Records.(*store)
	shared.down.Store(true)
	source.publish(t, "v2")
	r.await(t, "v1", "unknown whether the source's is older")
	shared.down.Store(false)
	r.await(t, "v2", "")
}

func TestAStateFolderWithOnlyAHistoryKnowsWhatIsOlder(t *testing.T) {
	source, options := signedSource(t)
	options.Source = filepath.Join(t.TempDir(), "bundle.tar.gz")
	check(t, os.WriteFile(options.Source, source.build(t, "v2"), 0o600))
	r := startWith(t, options)
	check(t, r.Close())
	check(t, os.Remove(filepath.Join(r.options.Folder, releasesName)))
	options.Records.(*store).lose(t, releasesSpace)

	check(t, os.WriteFile(options.Source, source.build(t, "v1"), 0o600))
	check(t, r.restart(t))
	r.await(t, "v2", "v1 is older than v2")
}

func TestReloadDistrustsTheTag(t *testing.T) {
	t.Parallel()
	source := newService(t, nil)
	r := start(t, source, newStore(t))
	for i := range 2 {
		revision := fmt.Sprint("v", i+2)
		source.serving.Store(&served{source.build(t, revision), "v1"})
		check(t, r.Reload())
		r.await(t, revision, "")
	}
}
