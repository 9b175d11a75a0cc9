package issuer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const (
	// upkeepEvery is the interval at which Transit is polled and the ring is pruned.
	upkeepEvery = 30 * time.Second
	// upkeepRetry replaces it after a failure.
	upkeepRetry = 5 * time.Second
	// updateTimeout bounds one change of the ring, with its wait for others.
	updateTimeout = 10 * time.Second
)

var stateEvents = map[State]audit.Event{Staged: audit.TokenKeyStaged, Active: audit.TokenKeyActivated, Retired: audit.TokenKeyRetired}

// change edits the ring. It may be called again when another replica came between.
type change func(r *ring, now time.Time) error

// restore makes the state folder's copy of the ring live, so that tokens verify before any server has answered.
func (i *Issuer) restore() error {
	data, err := fileio.ReadIfExists(i.ringPath)
	if err != nil {
		return err
	}
	saved, err := decodeRing(i.ringPath, data)
	if err != nil {
		return err
	}
	saved.prune(time.Now())
	restored, err := newSnapshot(saved, nil)
	if err != nil {
		return fmt.Errorf("%s: %w", i.ringPath, err)
	}
	i.live.Store(restored)
	return nil
}

// update merges our ring with the fleet's and any new versions at the keeper, applies edit if there is one,
// stores the result and makes it live. The requestID is an operator's, or empty.
func (i *Issuer) update(ctx context.Context, requestID string, edit change) error {
	ctx, cancel := context.WithTimeout(ctx, updateTimeout)
	defer cancel()
	if err := i.turn.Acquire(ctx, 1); err != nil {
		return fmt.Errorf("the token keys are busy: %w", err)
	}
	defer i.turn.Release(1)
	before := i.live.Load()
	var next *snapshot
	build := func(shared *ring) (_ []byte, err error) {
		next, err = i.advance(shared.merge(before.ring), edit)
		if err != nil {
			return nil, err
		}
		return next.encoded, nil
	}
	var err error
	if i.fleet == nil {
		_, err = build(newRing())
	} else {
		err = i.fleet.exchange(ctx, build)
	}
	if err != nil {
		return err
	}
	if !bytes.Equal(next.encoded, before.encoded) {
		err = fileio.Replace(i.ringPath, next.encoded, fileio.Private)
		if err != nil && i.fleet == nil {
			return err
		}
		i.faults.note(folderFault, err) // The change is in the shared store, so it takes effect here too.
	}
	i.live.Store(next)
	return i.record(requestID, before.ring, next.ring)
}

func (i *Issuer) advance(r *ring, edit change) (*snapshot, error) {
	now := time.Now()
	i.keeper.propose(r, now)
	if edit != nil {
		if err := edit(r, now); err != nil {
			return nil, err
		}
	}
	signers, err := i.keeper.keys(r)
	if err != nil && i.fleet == nil {
		return nil, err
	}
	// A full disk must not keep a replica from following a retirement.
	i.faults.note(localKeyFault, err)
	for number, key := range signers {
		r.publish(number, key, now)
	}
	r.prune(now)
	return newSnapshot(r, signers)
}

// record audits each step of a rotation, whoever took it. Only an operator is told of a failure.
func (i *Issuer) record(requestID string, before, after *ring) error {
	if len(before.Versions) == 0 {
		return nil
	}
	reason := "operator"
	if requestID == "" {
		reason = "followed"
	}
	var faults []error
	for _, number := range after.numbers() {
		state := after.state(number)
		if state == before.state(number) || state == Previous {
			continue
		}
		detail := fmt.Sprintf("version %d of the token key (%s) is %s", number, i.keeper.name(), state)
		if v := after.Versions[number]; state == Retired && v.TokensUntil > v.RetiredAt {
			detail += " before its tokens expired"
		}
		i.options.Log.Info("the token key changed", "version", number, "state", state, "reason", reason)
		record := &audit.Record{Event: stateEvents[state], RequestID: requestID, Reason: reason, Detail: detail}
		faults = append(faults, i.options.Audit.Write(record))
	}
	err := errors.Join(faults...)
	if err == nil {
		return nil
	}
	i.options.Log.Error("a change of the token key is missing from the audit log", "error", err)
	if requestID == "" {
		return nil
	}
	return fmt.Errorf("the change holds, but is missing from the audit log: %w", err)
}

// maintain follows Transit and keeps this replica's keys published.
func (i *Issuer) maintain(ctx context.Context) {
	for {
		pause := upkeepEvery
		if i.faults.has(keeperFault) || i.faults.has(signingFault) {
			pause = upkeepRetry
		}
		if !periodic.Sleep(ctx, pause) {
			return
		}
		reloadErr := i.keeper.reload(ctx)
		err := i.update(ctx, "", nil)
		if ctx.Err() != nil {
			return
		}
		i.faults.note(keeperFault, reloadErr)
		if i.fleet == nil { // In a fleet, followFleet reports the same failure.
			i.faults.note(folderFault, err)
		}
	}
}
