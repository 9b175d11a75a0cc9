package verifier

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/seal"
)

// proof is what the signatures of an envelope have shown.
type proof struct {
	issuer *issuer
	layout string
	// key is the one that signed, or the last of several.
	key vpe.Key
	// signers are the key ids of a group's members.
	signers []string
	signed  []byte
}

// authenticate is stage 2: it checks the signatures. Where a subject has several identities and none verifies,
// it returns the most informative of their errors.
func (v *verifier) authenticate(e *vpe.Envelope, known *directory, now int64) (*proof, error) {
	var nearest error
	for _, i := range known.find(e.Issuer) {
		if !i.inDate(now) || principal.CheckName(e.Issuer) != nil || e.Issuer == unverifiedSubject {
			continue
		}
		p, err := v.verifyAs(i, e, now)
		if err == nil {
			return p, nil
		}
		if nearest == nil || errorRank(err) > errorRank(nearest) {
			nearest = err
		}
	}
	if nearest == nil {
		return nil, vpe.UnknownIssuer.Errorf("no key that is in date is listed for the issuer %s", seal.Quote(e.Issuer))
	}
	return nil, nearest
}

// errorRank ranks errors: a failed part comes first, then a signature that fits the key but does not verify.
func errorRank(err error) int {
	refusal, ok := errors.AsType[*seal.Error](err)
	switch {
	case !ok:
		return 3
	case refusal.Reason == vpe.InvalidSignature.Reason:
		return 2
	case refusal.Reason == vpe.MalformedSignature.Reason, refusal.Reason == vpe.UnknownIssuer.Reason:
		return 0
	}
	return 1
}

var errBadSignature = vpe.InvalidSignature.Errorf(
	"the signature does not verify: another key made it, or the envelope changed afterwards")

func (v *verifier) verifyAs(i *issuer, e *vpe.Envelope, now int64) (_ *proof, err error) {
	p := &proof{issuer: i, layout: vpe.LayoutOrdered, key: i.key, signed: e.Ordered}
	switch {
	case i.group != nil:
		return p, p.checkQuorum(e)
	case e.Threshold > 0:
		return nil, vpe.UnknownIssuer.Errorf("no group of signers is listed for the issuer %s", seal.Quote(e.Issuer))
	case i.anchor != nil:
		p.key, err = i.anchor.leafKey(i.key, e, now)
	case i.secretFile != "" && v.Secrets == "":
		err = fmt.Errorf("the identity at %s has a secret_file, and no folder of secrets is given", i.Where)
	case i.secretFile != "":
		// Read each time, so that replacing or deleting the file takes effect on the next call.
		p.key, err = vpe.ReadSecret(filepath.Join(v.Secrets, i.secretFile))
	}
	if err != nil {
		return nil, err
	}
	signature := e.Signatures[0].Bytes
	if err := p.key.CheckLength(signature); err != nil {
		return nil, err
	}
	if p.key.Verifies(p.signed, signature) {
		return p, nil
	}
	if p.key.Algorithm() == vpe.AlgEd25519 && i.anchor == nil {
		p.layout, p.signed = vpe.LayoutSorted, e.SortedBytes()
		if p.signed != nil && p.key.Verifies(p.signed, signature) {
			return p, nil
		}
	}
	return nil, errBadSignature
}

// checkQuorum takes the larger threshold, since the signers choose the envelope's themselves.
func (p *proof) checkQuorum(e *vpe.Envelope) error {
	group := p.issuer.group
	if e.Threshold == 0 {
		return vpe.QuorumNotMet.Errorf("the issuer %s is a group: send 'threshold' and 'signatures'", seal.Quote(e.Issuer))
	}
	for _, s := range e.Signatures {
		if _, listed := group[s.KeyID]; !listed {
			return vpe.UnknownIssuer.Errorf("the key_id %s is no signer of the issuer %s", seal.Quote(s.KeyID), seal.Quote(e.Issuer))
		}
	}
	for _, s := range e.Signatures {
		p.key = group[s.KeyID]
		if err := p.key.CheckLength(s.Bytes); err != nil {
			return err
		}
		if !p.key.Verifies(p.signed, s.Bytes) {
			return vpe.InvalidSignature.Errorf("the signature of %s does not verify", seal.Quote(s.KeyID))
		}
		p.signers = append(p.signers, s.KeyID)
	}
	if needed := max(e.Threshold, p.issuer.threshold); int64(len(p.signers)) < needed {
		return vpe.QuorumNotMet.Errorf("the envelope needs %d signers, and has %d", needed, len(p.signers))
	}
	return nil
}

// checkUnsignedMembers refuses a false public_key or sig_algorithm. No signature covers them, and the tool will see them.
func (p *proof) checkUnsignedMembers(e *vpe.Envelope) error {
	if hint := e.Root.Get("public_key"); hint.IsSet() && (e.Threshold > 0 || !strings.EqualFold(hint.Text(), p.key.Public())) {
		return vpe.MalformedEnvelope.Errorf("'public_key' is not the key that signed, and the tool would receive it; remove it")
	}
	if hint := e.Root.Get("sig_algorithm"); hint.IsSet() && hint.Text() != p.key.Algorithm() {
		return vpe.MalformedEnvelope.Errorf("'sig_algorithm' is not '%s', and the tool would receive it; remove it", p.key.Algorithm())
	}
	return nil
}
