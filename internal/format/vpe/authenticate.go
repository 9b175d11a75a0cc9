package vpe

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/seal"
)

// proof is what the signatures of an envelope have shown.
type proof struct {
	issuer *issuer
	layout string
	// key is the one that signed, or the last of several.
	key key
	// signers are the key ids of a group's members.
	signers []string
	signed  []byte
}

// authenticate is stage 2: it checks the signatures. Where a subject has several identities and none verifies,
// it returns the most informative of their errors.
func (v *verifier) authenticate(e *envelope, known *directory, now int64) (*proof, error) {
	var nearest error
	for _, i := range known.find(e.issuer) {
		if !i.inDate(now) || principal.CheckName(e.issuer) != nil || e.issuer == unverifiedSubject {
			continue
		}
		p, err := v.try(i, e, now)
		if err == nil {
			return p, nil
		}
		if nearest == nil || nearness(err) > nearness(nearest) {
			nearest = err
		}
	}
	if nearest == nil {
		return nil, unknownIssuer.errorf("no key that is in date is listed for the issuer %s", seal.Quote(e.issuer))
	}
	return nil, nearest
}

// nearness ranks errors: a failed part comes first, then a signature that fits the key but does not verify.
func nearness(err error) int {
	refusal, ok := errors.AsType[*seal.Error](err)
	switch {
	case !ok:
		return 3
	case refusal.Reason == invalidSignature.reason:
		return 2
	case refusal.Reason == malformedSignature.reason, refusal.Reason == unknownIssuer.reason:
		return 0
	}
	return 1
}

var errBadSignature = invalidSignature.errorf("the signature does not verify: another key made it, or the envelope changed afterwards")

func (v *verifier) try(i *issuer, e *envelope, now int64) (_ *proof, err error) {
	p := &proof{issuer: i, layout: layoutOrdered, key: i.key, signed: e.ordered}
	switch {
	case i.group != nil:
		return p, p.checkQuorum(e)
	case e.threshold > 0:
		return nil, unknownIssuer.errorf("no group of signers is listed for the issuer %s", seal.Quote(e.issuer))
	case i.anchor != nil:
		p.key, err = i.anchor.leafKey(i.key, e, now)
	case i.secretFile != "" && v.secrets == "":
		err = fmt.Errorf("the identity at %s has a secret_file, and no folder of secrets is given", i.Where)
	case i.secretFile != "":
		// Read each time, so that replacing or deleting the file takes effect on the next call.
		p.key, err = readSecret(filepath.Join(v.secrets, i.secretFile))
	}
	if err != nil {
		return nil, err
	}
	signature := e.signatures[0].bytes
	if err := p.key.checkLength(signature); err != nil {
		return nil, err
	}
	if p.key.verifies(p.signed, signature) {
		return p, nil
	}
	if p.key.algorithm() == algEd25519 && i.anchor == nil {
		if p.layout, p.signed = layoutSorted, e.sortedBytes(); p.signed != nil && p.key.verifies(p.signed, signature) {
			return p, nil
		}
	}
	return nil, errBadSignature
}

// checkQuorum takes the larger threshold, since the signers choose the envelope's themselves.
func (p *proof) checkQuorum(e *envelope) error {
	group := p.issuer.group
	if e.threshold == 0 {
		return quorumNotMet.errorf("the issuer %s is a group: send 'threshold' and 'signatures'", seal.Quote(e.issuer))
	}
	for _, s := range e.signatures {
		if _, listed := group[s.keyID]; !listed {
			return unknownIssuer.errorf("the key_id %s is no signer of the issuer %s", seal.Quote(s.keyID), seal.Quote(e.issuer))
		}
	}
	for _, s := range e.signatures {
		p.key = group[s.keyID]
		if err := p.key.checkLength(s.bytes); err != nil {
			return err
		}
		if !p.key.verifies(p.signed, s.bytes) {
			return invalidSignature.errorf("the signature of %s does not verify", seal.Quote(s.keyID))
		}
		p.signers = append(p.signers, s.keyID)
	}
	if needed := max(e.threshold, p.issuer.threshold); int64(len(p.signers)) < needed {
		return quorumNotMet.errorf("the envelope needs %d signers, and has %d", needed, len(p.signers))
	}
	return nil
}

// checkHints refuses a false public_key or sig_algorithm. No signature covers them, and the tool will see them.
func (p *proof) checkHints(e *envelope) error {
	if hint := e.root.Get("public_key"); hint.IsSet() && (e.threshold > 0 || !strings.EqualFold(hint.Text(), p.key.public())) {
		return malformedEnvelope.errorf("'public_key' is not the key that signed, and the tool would receive it; remove it")
	}
	if hint := e.root.Get("sig_algorithm"); hint.IsSet() && hint.Text() != p.key.algorithm() {
		return malformedEnvelope.errorf("'sig_algorithm' is not '%s', and the tool would receive it; remove it", p.key.algorithm())
	}
	return nil
}
