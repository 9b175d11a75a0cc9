// Package callproof shows from audit logs alone that a session's key signed an envelope.
package callproof

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	kind = "pdp-call-proof-v1"
	// signingWait is how long a record that has just been written may take to get under a head.
	signingWait = 3 * audit.DefaultHeadEvery
)

// Proof is two signed records: the one that ties a key to a session, and the verdict on the envelope.
type Proof struct {
	Kind    string              `json:"kind"`
	Session *evidence.Inclusion `json:"session"`
	Call    *evidence.Inclusion `json:"call"`
}

// Finding is what a proof shows.
type Finding struct {
	Session, Call         audit.Record
	SessionHead, CallHead *evidence.Head
}

// Check verifies that the proof is about this envelope, and that its session's key signed it. It needs no log.
func (p *Proof) Check(parsed *envelope.Envelope, keys evidence.Keys) (*Finding, error) {
	if p.Kind != kind || p.Session == nil || p.Call == nil {
		return nil, fmt.Errorf("want a proof of the kind %s, with 'session' and 'call'", kind)
	}
	var f Finding
	var err error
	f.SessionHead, err = p.Session.Verify(keys)
	if err != nil {
		return nil, fmt.Errorf("the session's record: %w", err)
	}
	f.CallHead, err = p.Call.Verify(keys)
	if err != nil {
		return nil, fmt.Errorf("the call's record: %w", err)
	}
	call := struct {
		*audit.Record
		Digest string `json:"message_digest"`
	}{Record: &f.Call}
	if err := errors.Join(json.Unmarshal([]byte(p.Session.Line), &f.Session), json.Unmarshal([]byte(p.Call.Line), &call)); err != nil {
		return nil, err
	}
	switch {
	case call.Digest != hex.EncodeToString(parsed.Digest[:]):
		return nil, errors.New("the call's record is of another envelope")
	case f.Session.Event != audit.AttestationSucceeded || f.Session.Execution != f.Call.Execution || f.Session.Subject != f.Call.Subject:
		return nil, errors.New("the session's record is not the registration of the call's session")
	case !signedBy(parsed, &f.Session):
		return nil, errors.New("the session's key did not sign the envelope")
	}
	return &f, nil
}

func signedBy(parsed *envelope.Envelope, session *audit.Record) bool {
	key, err := base64.StdEncoding.DecodeString(session.PublicKey)
	return err == nil && parsed.Verify(key) == nil
}

// Find looks in every log, since a session may have been registered with another replica than the one that decided.
func Find(ctx context.Context, logs []string, parsed *envelope.Envelope, keys evidence.Keys) (*Proof, error) {
	var ofCall, ofSession audit.Filter
	ofCall.SetMessage(parsed.Digest)
	// Replays and copies with a forged signature have the same digest. The verdict that counts is the one that got furthest.
	refusals := []audit.Event{audit.SignatureVerificationFailed, audit.SecurityTokenExpired, audit.RequestRefused, audit.EvaluationFailed}
	call, err := best(ctx, logs, &ofCall, func(r *audit.Record) bool { return r.Decision != "" && !slices.Contains(refusals, r.Event) })
	switch {
	case err != nil:
		return nil, err
	case call == nil:
		return nil, errors.New("the log has no record of this envelope: it was changed, never sent, or decided by another replica")
	case call.Execution == "":
		return nil, fmt.Errorf("the envelope was refused (%s) before its token named a session", seal.Quote(call.Reason))
	}
	err = errors.Join(
		ofSession.Set("event", string(audit.AttestationSucceeded), time.Time{}),
		ofSession.Set("execution", call.Execution, time.Time{}),
	)
	if err != nil {
		return nil, err
	}
	session, err := best(ctx, logs, &ofSession, func(r *audit.Record) bool { return r.Subject == call.Subject && signedBy(parsed, r) })
	switch {
	case err != nil:
		return nil, err
	case session == nil:
		return nil, fmt.Errorf("the log has no registration of the execution %s: "+
			"retention has removed it, or it is in another replica's log", seal.Quote(call.Execution))
	}
	proof := &Proof{Kind: kind}
	proof.Call, err = prove(ctx, call, keys)
	if err == nil {
		proof.Session, err = prove(ctx, session, keys)
	}
	return proof, err
}

var errFound = errors.New("found")

// best returns the first good match, or else the first match, or nil.
func best(ctx context.Context, logs []string, filter *audit.Filter, good func(*audit.Record) bool) (chosen *audit.Entry, err error) {
	for _, log := range logs {
		_, err := audit.Search(ctx, log, filter, func(entry *audit.Entry) error {
			if good(&entry.Record) {
				chosen = entry
				return errFound
			}
			chosen = cmp.Or(chosen, entry)
			return nil
		})
		if errors.Is(err, errFound) {
			break
		}
		if err != nil {
			return nil, err
		}
	}
	return chosen, nil
}

func prove(ctx context.Context, entry *audit.Entry, keys evidence.Keys) (*evidence.Inclusion, error) {
	for deadline := time.Now().Add(signingWait); ; time.Sleep(100 * time.Millisecond) {
		inclusion, err := audit.ProveStored(entry.File, entry.Line, keys)
		if !errors.Is(err, audit.ErrUnsigned) || time.Now().After(deadline) || ctx.Err() != nil {
			return inclusion, err
		}
	}
}
