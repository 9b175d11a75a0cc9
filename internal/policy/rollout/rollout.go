// Package rollout chooses the live bundle: the source's newest good one, unless a rollback has pinned another.
package rollout

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
	"github.com/seal-pdp/seal-pdp/internal/policy/remote"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/rego"
)

// DefaultPoll is the poll interval for a remote source.
const DefaultPoll = 10 * time.Second

// Settings say how bundles are fetched and verified.
type Settings struct {
	// Keys, if there are any, are the only signers whose bundles load.
	Keys []crypto.PublicKey
	// KeyFiles are where Keys came from, and are read again by [Manager.Reload].
	KeyFiles []string
	// RefuseOlder keeps a signed bundle from going live if a newer one has been seen. Without it there is a warning.
	RefuseOlder bool

	Poll   time.Duration
	Access remote.Access
	// NoFileEvents is that of [bundles.WatchOptions].
	NoFileEvents bool
	// OnLive, if set, hears of each bundle that goes live, one at a time. It must not block.
	OnLive func(*bundles.Bundle)
}

// Options are what a Manager works with. All but Settings are required.
type Options struct {
	Settings
	// Source is a folder, an archive or an address. Folder is where the history is kept.
	Source, Folder string
	Records        records.Store
	Audit          audit.Sink
	Metrics        *metrics.Metrics
	Log            *slog.Logger
}

// Manager is safe for concurrent use.
type Manager struct {
	options Options
	view    atomic.Pointer[view]
	// denyAll has no contexts. It denies every call while no bundle may be live.
	denyAll *bundles.Bundle
	stop    context.CancelFunc
	running sync.WaitGroup
	// signers starts as Options.Keys. reloads wakes whatever follows the source.
	signers atomic.Pointer[[]crypto.PublicKey]
	reloads chan struct{}

	// pinning is locked, before mu, across each use of the store.
	pinning sync.Mutex
	// pinned is the content of the pin, once it is live.
	pinned []byte
	// refusedPin is the id of a pin whose content will never load here.
	refusedPin string
	renewed    time.Time
	// releases is nil without keys.
	releases *releaseStore
	// offered is the source's latest signed bundle, even if it was refused as older. While unjudged, it waits for the store.
	offered  *bundles.Bundle
	unjudged bool

	mu      sync.Mutex
	history *history
	// newest is the source's last good bundle.
	live, newest *bundles.Bundle
	// pin is written under both locks. Until pinKnown, the source's bundle may be one that was taken back.
	pin                       *Pin
	pinKnown                  bool
	sourceFailure, pinFailure string
	// ageFailure is why the offered bundle is not taken.
	ageFailure string
	// failingSince is zero while the source gives a bundle that is taken.
	failingSince time.Time
}

type view struct {
	bundle       *bundles.Bundle
	status       bundles.Status
	failingSince time.Time
}

// Open fails unless the source, its last good bundle or a pin gives it something to serve.
// The context starting bounds only this call, not the Manager's life.
func Open(starting context.Context, options Options) (*Manager, error) {
	options.Poll = cmp.Or(options.Poll, DefaultPoll)
	history, err := openHistory(options.Folder)
	if err != nil {
		return nil, err
	}
	empty, err := rego.Compile(rego.Source{})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer context.AfterFunc(starting, stop)()
	m := &Manager{options: options, history: history, stop: stop, denyAll: &bundles.Bundle{Policy: empty}}
	m.signers.Store(&options.Keys)
	m.reloads = make(chan struct{}, 1)
	if err := m.openReleases(); err != nil {
		stop()
		return nil, err
	}
	m.change(func() { m.live = m.denyAll })
	m.syncPin(ctx)
	follow := m.followLocal
	if remote.IsAddress(options.Source) {
		follow = m.followRemote
	}
	if err := follow(ctx, m.pin != nil); err != nil {
		stop()
		return nil, err
	}
	m.running.Go(func() {
		for periodic.Sleep(ctx, pinInterval) {
			m.syncPin(ctx)
			m.syncReleases(ctx)
		}
	})
	return m, nil
}

// Close stops following the source and the pin. The live bundle stays usable.
func (m *Manager) Close() error {
	m.stop()
	m.running.Wait()
	return nil
}

// Reload reads the key files again, and has the source read anew without waiting for it.
// If the files do not load, the keys stay as they are.
func (m *Manager) Reload() error {
	err := m.reloadKeys()
	periodic.Wake(m.reloads)
	return err
}

func (m *Manager) reloadKeys() error {
	if len(m.options.KeyFiles) == 0 {
		return nil
	}
	keys, err := bundlesig.ReadPublicKeys(m.options.KeyFiles)
	if err != nil {
		return fmt.Errorf("--bundle-key: %w", err)
	}
	m.pinning.Lock()
	defer m.pinning.Unlock()
	m.signers.Store(&keys)
	m.refusedPin = "" // It may load under these keys.
	return nil
}

func (m *Manager) keys() []crypto.PublicKey { return *m.signers.Load() }

// FailingSince is when the source last stopped giving a bundle that can be taken, or zero while it gives one.
func (m *Manager) FailingSince() time.Time { return m.view.Load().failingSince }

// Current returns the live bundle, without taking a lock.
func (m *Manager) Current() *bundles.Bundle { return m.view.Load().bundle }

// Status describes the live bundle.
func (m *Manager) Status() bundles.Status { return m.view.Load().status }

// Ready fails while no bundle is live.
func (m *Manager) Ready() error {
	if m.Current() == m.denyAll {
		return errors.New("no bundle is live; /v1/status has the cause")
	}
	return nil
}

// change edits the state and then shows it to readers, all at once.
func (m *Manager) change(edit func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	edit()
	m.publish()
}

func (m *Manager) publish() {
	if m.sourceFailure == "" && m.ageFailure == "" {
		m.failingSince = time.Time{}
	} else if m.failingSince.IsZero() {
		m.failingSince = time.Now()
	}
	failures := slices.DeleteFunc([]string{m.pinFailure, m.sourceFailure, m.ageFailure}, func(text string) bool { return text == "" })
	m.view.Store(&view{m.live, bundles.Status{
		Revision: m.live.Revision, LoadedAt: m.live.LoadedAt, Pinned: m.pin != nil,
		Error: strings.TrimSpace(strings.Join(failures, "\n")),
	}, m.failingSince})
}

// offer receives a bundle that the source gave and that loads.
func (m *Manager) offer(ctx context.Context, bundle *bundles.Bundle) {
	if m.releases == nil {
		m.take(bundle, "")
		return
	}
	m.pinning.Lock()
	defer m.pinning.Unlock()
	m.offered = bundle
	m.judgeOffered(ctx)
}

// take makes a bundle the source's newest. The remark is for its audit record.
func (m *Manager) take(bundle *bundles.Bundle, remark string) {
	m.change(func() {
		m.newest = bundle
		m.sourceFailure, m.ageFailure = "", ""
		// A remote bundle is saved first, since a restart may have nothing else. A local one does not wait for the disk.
		if remote.IsAddress(m.options.Source) {
			m.save(bundle)
		} else {
			defer func() { m.publish(); m.save(bundle) }()
		}
		if m.pin != nil {
			m.options.Log.Warn("the bundle waits for `pdp bundle unpin`", "revision", bundle.Revision, "pinned", m.pin.Revision)
			m.record(audit.Record{Event: audit.BundleHeld, Bundle: bundle.Revision, Detail: "digest " + bundle.Digest() + remark})
		} else if m.pinKnown {
			m.goLive(bundle, audit.Record{Event: audit.BundleLoaded, Detail: remark})
		}
	})
}

func (m *Manager) save(bundle *bundles.Bundle) {
	m.logUnsaved(m.history.add(bundle, m.options.Source, m.live.Digest(), m.pin != nil))
}

// logUnsaved logs a failed write to the history. A full disk must not delay a bundle or a rollback.
func (m *Manager) logUnsaved(err error) {
	if err != nil {
		m.options.Log.Error("the bundle could not be saved for rollbacks and restarts", "error", err)
	}
}

func (m *Manager) goLive(bundle *bundles.Bundle, record audit.Record) {
	live := *bundle
	live.LoadedAt = time.Now().UTC()
	record.Bundle = live.Revision
	record.Detail = "digest " + live.Digest() + record.Detail
	m.record(record)
	m.live = &live
	m.options.Metrics.BundleLoaded(live.Revision, live.LoadedAt)
	m.publish()
	if m.options.OnLive != nil {
		m.options.OnLive(&live)
	}
	m.logUnsaved(m.history.annotate(live.Digest(), ""))
}

// fail sets one of the failures, and reports whether its text has changed.
func (m *Manager) fail(failure *string, err error) (changed bool) {
	m.change(func() {
		changed = *failure != err.Error()
		if changed {
			*failure = err.Error()
			m.refused("", err)
		}
	})
	return changed
}

func (m *Manager) refused(requestID string, err error) {
	m.options.Metrics.BundleRefused()
	m.record(audit.Record{Event: audit.BundleRefused, RequestID: requestID, Detail: err.Error()})
}

func (m *Manager) record(record audit.Record) {
	if err := m.options.Audit.Write(&record); err != nil {
		m.options.Log.Error("a bundle event could not be recorded", "event", record.Event, "error", err)
	}
}

func unloadable(source string, cause error) error {
	return fmt.Errorf("the bundle %s does not load:\n%w", source, cause)
}
