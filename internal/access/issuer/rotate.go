package issuer

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// ConflictError is a step of a rotation that does not fit the state of the keys. Nothing has changed.
type ConflictError string

func (e ConflictError) Error() string { return string(e) }

func conflict(format string, args ...any) error { return ConflictError(fmt.Sprintf(format, args...)) }

// Step names the version for a step of a rotation. Zero is the usual one.
type Step struct {
	Version int `json:"version,omitempty"`
	// Force retires a version whose tokens have not all expired.
	Force bool `json:"force,omitempty"`
}

// Stage makes and publishes a new version, unless one is staged already.
// Like the other steps it can be repeated, and returns once every live replica has followed it.
func (i *Issuer) Stage(ctx context.Context, requestID string) error {
	if err := i.keeper.reload(ctx); err != nil {
		return err
	}
	// First take in a version that another replica, or someone at Transit, has made.
	if err := i.update(ctx, "", nil); err != nil {
		return err
	}
	known := i.live.Load().ring
	if len(known.inState(Staged)) > 0 {
		return i.step(ctx, requestID, nil)
	}
	number, err := i.keeper.add(ctx, known.newest())
	if err != nil {
		return err
	}
	return i.step(ctx, requestID, func(r *ring, now time.Time) error {
		if len(r.inState(Staged)) == 0 {
			r.stage(number, now)
		}
		return nil
	})
}

// Activate makes a version sign: the staged one, or a previous one to go back.
func (i *Issuer) Activate(ctx context.Context, requestID string, step Step) error {
	if err := i.keeper.reload(ctx); err != nil {
		return err
	}
	return i.step(ctx, requestID, func(r *ring, now time.Time) error {
		number := step.Version
		if number == 0 {
			number = slices.Max(append(r.inState(Staged), 0))
			if number == 0 {
				return conflict("no version is staged; run `pdp keys stage` first, or name a version")
			}
		}
		switch r.state(number) {
		case Active:
			return nil
		case Retired:
			return conflict("version %d is retired, and that cannot be undone", number)
		case "":
			return unknownVersion(number)
		}
		r.activate(number, now)
		return i.trySigning(ctx, r, number)
	})
}

// trySigning keeps a version that Transit will not sign with from stopping all issuing.
func (i *Issuer) trySigning(ctx context.Context, r *ring, number int) error {
	keys, err := i.keeper.keys(r)
	if err != nil {
		return err
	}
	if keys[number].signer == nil {
		return conflict("%s has no version %d", i.keeper.name(), number)
	}
	if _, err := keys[number].signer.SignJOSE(ctx, []byte("a trial of the token key")); err != nil {
		return fmt.Errorf("version %d cannot sign, so it was not activated: %w", number, err)
	}
	return nil
}

// Retire ends the trust in a version, or in every previous one. It does not need Transit.
func (i *Issuer) Retire(ctx context.Context, requestID string, step Step) error {
	return i.step(ctx, requestID, func(r *ring, now time.Time) error {
		numbers := []int{step.Version}
		if step.Version == 0 {
			numbers = r.inState(Previous)
			if len(numbers) == 0 {
				return conflict("there is no previous version to retire; stage and activate a new one first, or name a version")
			}
		}
		for _, number := range numbers {
			until := time.Unix(r.Versions[number].TokensUntil, 0).UTC()
			switch state := r.state(number); {
			case state == "":
				return unknownVersion(number)
			case state == Active:
				return conflict("version %d is the one that signs; stage and activate a new one first", number)
			case state != Retired && until.After(now) && !step.Force:
				return conflict("tokens under version %d may be in use until %s (in %v); wait, or end them now with --force",
					number, until.Format(time.RFC3339), until.Sub(now.Truncate(time.Second)))
			}
			r.retire(number, now)
		}
		return nil
	})
}

func unknownVersion(number int) error {
	return conflict("there is no version %d; see `pdp keys list`", number)
}

func (i *Issuer) step(ctx context.Context, requestID string, edit change) error {
	if err := i.update(ctx, requestID, edit); err != nil || i.fleet == nil {
		return err
	}
	if err := i.fleet.awaitOthers(ctx, i.live.Load().ring.revision()); err != nil {
		return err
	}
	i.Refresh(ctx) // for the keys that the others have published meanwhile
	return nil
}
