package rollout

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
)

const (
	pinInterval   = 250 * time.Millisecond
	renewInterval = time.Hour
	pollTimeout   = 2 * time.Second
	storeTimeout  = 20 * time.Second
)

func (m *Manager) pins() pinStore { return pinStore{m.options.Records} }

// syncPin brings this replica in line with the stored pin. When it cannot, what is live stays live.
func (m *Manager) syncPin(ctx context.Context) {
	m.pinning.Lock()
	defer m.pinning.Unlock()
	pollCtx, cancelPoll := context.WithTimeout(ctx, pollTimeout)
	defer cancelPoll()
	stored, err := m.options.Records.Get(pollCtx, pinSpace, pinKey)
	if err != nil {
		// A store that is lost later shows in the readiness and in every answer.
		if !m.pinKnown && ctx.Err() == nil {
			m.failPin(errPinUnknown)
		}
		return
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	switch current, err := decodePin(stored); {
	case err != nil:
		m.change(func() { m.pinKnown = false })
		m.failPin(err)
	case stored == nil && m.pinned != nil:
		err := m.pins().restore(ctx, m.pin, m.pinned)
		m.options.Log.Warn("the store lost the rollback pin; writing it again", "revision", m.pin.Revision, "error", err)
	case stored == nil && m.pin != nil:
		// A lost pin is no unpinning: a replica that has the content will write it again.
	case current.Pin == nil:
		m.applyUnpin(ctx, current.UnpinnedBy)
	case m.pinned == nil || m.pin.ID != current.Pin.ID:
		m.fetchPinned(ctx, current)
	case !m.pinKnown:
		m.change(func() { m.setPin(m.pin) })
	case time.Since(m.renewed) > renewInterval:
		m.renewed = time.Now()
		if err := m.pins().renew(ctx, m.pin, m.pinned); err != nil {
			m.options.Log.Warn("the rollback pin could not be renewed", "revision", m.pin.Revision, "error", err)
		}
	}
}

var errPinUnknown = errors.New("the store does not answer, so it is unknown whether a rollback pin is set")

// setPin notes what the store says: this pin, or none. The caller has locked both pinning and mu.
func (m *Manager) setPin(pin *Pin) {
	m.pin, m.pinKnown = pin, true
	m.pinFailure = ""
}

func (m *Manager) failPin(err error) {
	if m.fail(&m.pinFailure, err) {
		m.options.Log.Error("the rollback pin cannot be followed", "error", err.Error())
	}
}

// fetchPinned makes a pin live from this replica's history, or else from the copy in the store.
func (m *Manager) fetchPinned(ctx context.Context, stored storedPin) {
	pin := stored.Pin
	if pin.ID == m.refusedPin {
		return
	}
	bundle, archive, err := m.history.load(pin.Digest, m.keys())
	if err != nil {
		archive, err = m.pins().archive(ctx, stored)
		if err == nil {
			bundle, err = unpackExactly(archive, pin.Digest, m.keys())
			if err != nil {
				m.refusedPin = pin.ID
			}
		} else if m.pins().replaced(ctx, pin) || errors.Is(ctx.Err(), context.Canceled) {
			return // The next poll finds what replaced it.
		}
	}
	if err == nil {
		// A replica that starts under a pin has nothing to take back.
		m.applyPin(pin, bundle, archive, m.pinKnown)
		return
	}
	// What is live here has been taken back, perhaps for granting too much. It must not go on deciding.
	m.pinned = nil
	m.change(func() {
		m.pin, m.pinKnown = pin, true
		if m.live.Digest() != pin.Digest {
			m.logUnsaved(m.history.annotate(m.live.Digest(), noteRolledBack))
			m.live = m.denyAll
			m.options.Metrics.BundleLoaded("", time.Now())
		}
	})
	m.failPin(fmt.Errorf("the pinned revision %s does not load; roll back to another, or unpin:\n%w", pin.Revision, err))
}

func (m *Manager) applyPin(pin *Pin, bundle *bundles.Bundle, archive []byte, rollback bool) {
	m.pinned = archive
	m.change(func() {
		m.setPin(pin)
		record, replaced := audit.Record{Event: audit.BundleLoaded, RequestID: pin.ID, Detail: "; pinned"}, m.live
		if rollback {
			record.Event, record.Detail = audit.BundleRolledBack, ""
		}
		if replaced != m.denyAll {
			record.Detail += "; replaces " + replaced.Revision
		}
		if pin.Reason != "" {
			record.Detail += "; reason: " + pin.Reason
		}
		m.goLive(bundle, record)
		m.logUnsaved(m.history.adopt(bundle, archive))
		if replaced.Digest() != pin.Digest {
			m.logUnsaved(m.history.annotate(replaced.Digest(), noteRolledBack))
		}
	})
	m.options.Log.Warn("bundle pinned until `pdp bundle unpin`", "revision", pin.Revision, "reason", pin.Reason)
}

func (m *Manager) applyUnpin(ctx context.Context, requestID string) {
	if m.pin == nil && m.pinKnown {
		return
	}
	m.settleRollback(ctx)
	m.pinned, m.refusedPin = nil, ""
	m.change(func() {
		if m.pin != nil {
			m.record(audit.Record{Event: audit.BundleUnpinned, RequestID: requestID, Bundle: m.pin.Revision})
			m.options.Log.Info("bundle unpinned", "revision", m.pin.Revision)
		}
		m.setPin(nil)
		if m.newest != nil && m.newest.Digest() != m.live.Digest() {
			m.goLive(m.newest, audit.Record{Event: audit.BundleLoaded, RequestID: requestID})
		}
	})
}
