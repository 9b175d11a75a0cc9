package rollout

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
)

// shareEvery is how soon a store that has lost the list of releases gets it back.
const shareEvery = time.Minute

var errAgeUnknown = errors.New("the list of signed bundles cannot be had from the store, so it is unknown whether the source's is older")

func releaseOf(bundle *bundles.Bundle) release {
	return release{bundle.Revision, bundle.SignedDigest()}
}

// openReleases reads the list of releases. A state folder without one gets it from its history.
func (m *Manager) openReleases() error {
	if len(m.keys()) == 0 {
		return nil
	}
	m.releases = &releaseStore{shared: m.options.Records, path: filepath.Join(m.options.Folder, releasesName), log: m.options.Log}
	if err := m.releases.read(); err != nil || len(m.releases.own.Seen) > 0 {
		return err
	}
	list := m.releases.own
	for _, e := range slices.Backward(m.history.Entries) {
		if bundle, _, err := m.history.load(e.Digest, m.keys()); err == nil {
			if _, older := list.newerThan(releaseOf(bundle)); !older {
				list = list.with(releaseOf(bundle))
			}
		}
	}
	list.Changes = 0 // This makes a list in the shared store win over the rebuilt one.
	m.releases.keep(list)
	return nil
}

// admit notes a bundle as the newest, unless it returns the revision of a newer one. The caller has locked pinning.
func (m *Manager) admit(ctx context.Context, bundle *bundles.Bundle) (newer string, err error) {
	offered := releaseOf(bundle)
	judge := func(list releases) releases {
		found, older := list.newerThan(offered)
		newer = found.Revision
		if older {
			return list
		}
		return list.with(offered)
	}
	err = m.releases.update(ctx, judge)
	if err != nil && !m.options.RefuseOlder {
		// The age would only cause a warning, so the bundle does not wait for the store.
		m.releases.keep(judge(m.releases.own))
		return newer, nil
	}
	return newer, err
}

// judgeOffered takes the offered bundle, or says why not. The caller has locked pinning.
func (m *Manager) judgeOffered(ctx context.Context) {
	bundle, log := m.offered, m.options.Log
	newer, err := m.admit(ctx, bundle)
	m.unjudged = err != nil
	switch {
	case err != nil:
		if m.fail(&m.ageFailure, errAgeUnknown) {
			log.Error("the bundle waits until its age can be checked", "revision", bundle.Revision, "error", err)
		}
	case newer == "":
		if _, isNumbered := parseRevision(bundle.Revision); !isNumbered && m.options.RefuseOlder {
			log.Warn("the revision has no number, so --bundle-refuse-older knows such a bundle only if it has seen it before; "+
				"build with a --revision such as v42", "revision", bundle.Revision)
		}
		m.take(bundle, "")
	case m.options.RefuseOlder:
		m.refuseOlder(ctx, bundle, newer)
	default:
		log.Warn("the source has gone back to an older signed bundle; --bundle-refuse-older would refuse it",
			"revision", bundle.Revision, "newer", newer)
		m.take(bundle, "; older than "+newer)
	}
}

// refuseOlder lets the server start even if it has no other bundle, since only a running server can be told to roll back.
func (m *Manager) refuseOlder(ctx context.Context, bundle *bundles.Bundle, newer string) {
	m.mu.Lock()
	starting := m.newest == nil
	m.mu.Unlock()
	if starting {
		m.takeLastSaved(ctx)
	}
	m.change(func() { m.logUnsaved(m.history.keepOlder(bundle, m.live.Digest())) })
	err := fmt.Errorf("the revision %s is older than %s; publish a newer one, or go back with `pdp bundle rollback %s`",
		bundle.Revision, newer, bundle.Digest()[:shortDigest])
	if m.fail(&m.ageFailure, err) {
		m.options.Log.Error("bundle refused; the last good one stays live", "revision", m.Status().Revision, "error", err.Error())
	}
	m.change(func() { m.sourceFailure = "" })
}

// lastSaved returns the newest bundle in the history that came from the source.
func (m *Manager) lastSaved() (entry, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range m.history.Entries {
		if e.Source == sourceID(m.options.Source) {
			return e, true
		}
	}
	return entry{}, false
}

// takeLastSaved falls back on the source's last good bundle, if that still loads and is not older too.
func (m *Manager) takeLastSaved(ctx context.Context) {
	saved, _ := m.lastSaved()
	bundle, _, err := m.history.load(saved.Digest, m.keys())
	if err != nil {
		return
	}
	if newer, err := m.admit(ctx, bundle); err == nil && newer == "" {
		m.options.Log.Info("bundle loaded from the state folder", "revision", bundle.Revision)
		m.take(bundle, "")
	}
}

// settleRollback lets the pinned bundle count as the newest when the pin ends and the source offers that same bundle:
// the operator and the source then agree. The caller has locked pinning.
func (m *Manager) settleRollback(ctx context.Context) {
	if m.pinned == nil || m.offered == nil || releaseOf(m.offered) != releaseOf(m.Current()) {
		return
	}
	if err := m.releases.update(ctx, func(list releases) releases { return list.with(releaseOf(m.offered)) }); err != nil {
		m.options.Log.Error("the pinned bundle could not be noted as the newest", "revision", m.offered.Revision, "error", err)
		return
	}
	m.unjudged = false
	m.change(func() {
		m.newest, m.ageFailure = m.offered, ""
		m.logUnsaved(m.history.add(m.offered, m.options.Source, m.live.Digest(), false))
	})
}

// syncReleases judges a bundle that has waited for the store, and keeps the two copies of the list alike.
func (m *Manager) syncReleases(ctx context.Context) {
	m.pinning.Lock()
	defer m.pinning.Unlock()
	switch {
	case m.unjudged:
		m.judgeOffered(ctx)
	case m.releases != nil && time.Since(m.releases.synced) > shareEvery:
		_ = m.releases.update(ctx, func(list releases) releases { return list }) // Readiness reports a store that is away.
	}
}
