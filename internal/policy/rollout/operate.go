package rollout

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
)

// minDigestPrefix is the least of a digest that names a revision.
const minDigestPrefix = 8

// The kinds of error that an operator's request can have.
var (
	ErrUnknown    = errors.New("no such revision")
	ErrUnloadable = errors.New("the revision does not load")
	ErrStore      = errors.New("the store that keeps the pin did not answer; look at the status before you try again")
)

// Revision is one bundle of the history.
type Revision struct {
	Revision string    `json:"revision"`
	Digest   string    `json:"digest"`
	LoadedAt time.Time `json:"loaded_at"`
	Live     bool      `json:"live"`
	// Note is "rolled back" for one that a rollback replaced, "held" for one that a pin kept from going live,
	// and "older" for one that was refused as older and has never been live here.
	Note string `json:"note,omitempty"`
}

// Report is the answer to each of an operator's requests.
type Report struct {
	Bundle bundles.Status `json:"bundle"`
	Pin    *Pin           `json:"pin,omitempty"`
	// History is this replica's, newest first.
	History []Revision `json:"history"`
}

// Report describes the live bundle, the pin and the history.
func (m *Manager) Report() Report {
	m.mu.Lock()
	defer m.mu.Unlock()
	report := Report{Bundle: m.Status(), Pin: m.pin, History: []Revision{}}
	for _, e := range m.history.Entries {
		report.History = append(report.History, Revision{e.Revision, e.Digest, e.LoadedAt, e.Digest == m.live.Digest(), e.Note})
	}
	return report
}

// Request asks for a rollback.
type Request struct {
	// Revision is a revision or the start of a digest. Empty means the newest one before the live one
	// that has no note.
	Revision string `json:"revision,omitempty"`
	Reason   string `json:"reason,omitempty"`
}

// Rollback makes a revision of the history live, on every replica, until [Manager.Unpin].
func (m *Manager) Rollback(ctx context.Context, requestID string, request Request) error {
	m.pinning.Lock()
	defer m.pinning.Unlock()
	target, err := m.find(request.Revision)
	if err != nil {
		return err
	}
	bundle, archive, err := m.history.load(target.Digest, m.keys())
	if err != nil {
		err = fmt.Errorf("%w, so there is no rollback to %s:\n%w", ErrUnloadable, target.Revision, err)
		m.refused(requestID, err)
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
	defer cancel()
	pin := &Pin{requestID, target.Revision, target.Digest, time.Now().UTC(), request.Reason}
	stored, err := m.pins().putParts(ctx, pin, archive)
	if err == nil {
		err = m.pins().replace(ctx, stored)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrStore, err)
	}
	m.applyPin(pin, bundle, archive, true)
	return nil
}

// Unpin lets every replica follow its source again. Without a pin it changes nothing.
func (m *Manager) Unpin(ctx context.Context, requestID string) error {
	m.pinning.Lock()
	defer m.pinning.Unlock()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
	defer cancel()
	if err := m.pins().replace(ctx, storedPin{Version: pinVersion, UnpinnedBy: requestID}); err != nil {
		return fmt.Errorf("%w: %w", ErrStore, err)
	}
	m.applyUnpin(ctx, requestID)
	return nil
}

func (m *Manager) find(name string) (entry, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	entries := m.history.Entries
	if name == "" {
		if live := m.history.index(m.live.Digest()); live >= 0 {
			for _, e := range entries[live+1:] {
				if e.Note == "" {
					return e, nil
				}
			}
		}
		return entry{}, fmt.Errorf("%w: this server's history has none before the live one that was not held or rolled back; "+
			"name one from `pdp bundle history`", ErrUnknown)
	}
	matches := slices.DeleteFunc(slices.Clone(entries), func(e entry) bool {
		return e.Revision != name && (len(name) < minDigestPrefix || !strings.HasPrefix(e.Digest, name))
	})
	switch len(matches) {
	case 0:
		return entry{}, fmt.Errorf("%w: %.80q is not in this server's history; `pdp bundle history` lists it", ErrUnknown, name)
	case 1:
		return matches[0], nil
	}
	return entry{}, fmt.Errorf("%w: %d bundles are called %.80q; name one by its digest", ErrUnknown, len(matches), name)
}
