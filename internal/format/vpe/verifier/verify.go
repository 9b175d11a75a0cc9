package verifier

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

type verifier struct {
	Settings
	host format.Host
}

// verification is one request on its way through the stages. Each part is set once it is known.
type verification struct {
	*format.Message
	carrier  vpe.Carrier
	envelope *vpe.Envelope
	proof    *proof
	call     *vpe.Call
}

// Open implements [format.Verifier].
func (v *verifier) Open(ctx context.Context, m *format.Message) (format.Opened, error) {
	o := &verification{Message: m}
	err := v.runStages(ctx, o)
	o.note(m.Record)
	if err != nil && v.ReportOnly != "" {
		if unverified, ok := v.passUnverified(o, err); ok {
			return unverified, nil
		}
	}
	if o.call == nil {
		return format.Opened{}, err
	}
	opened := format.Opened{Caller: o.caller(), Call: o.call.Call, Payload: o.call.Payload.Raw()}
	if err == nil {
		opened.Caller.Claims, err = o.claims()
	}
	return opened, err
}

// runStages stops at the first that fails, which gives the code.
func (v *verifier) runStages(ctx context.Context, o *verification) (err error) {
	if err := v.checkEnvelope(o); err != nil {
		return err
	}
	// A call that cannot be read, or is not the signed one, leaves the envelope unspent.
	o.call, err = vpe.FindCall(&o.carrier, o.envelope, o.Tool)
	if err != nil {
		return err
	}
	if err := v.spendNonce(ctx, o.envelope, o.Now); err != nil {
		return err
	}
	if err := v.advanceCounter(ctx, o.envelope); err != nil {
		return err
	}
	if err := checkScope(&o.envelope.Scope, o.call, o.Resources); err != nil {
		return err
	}
	return v.checkInjection(ctx, o)
}

// checkEnvelope is stages 1 to 4, which need no state: form, signatures, audience and times.
func (v *verifier) checkEnvelope(o *verification) (err error) {
	var header http.Header
	if o.HTTP != nil {
		header = o.HTTP.Header
	}
	o.carrier, err = vpe.Unpack(o.Body, header[vpe.EnvelopeHeader])
	if err != nil {
		return err
	}
	o.envelope, err = vpe.Parse(o.carrier.Envelope)
	if err != nil {
		return err
	}
	e, now := o.envelope, o.Now.Unix()
	o.proof, err = v.authenticate(e, o.Signers.(*directory), now)
	if err != nil {
		return err
	}
	if o.ToolSeesBody {
		if err := o.proof.checkUnsignedMembers(e); err != nil {
			return err
		}
	}
	if document := o.carrier.Document; document.IsSet() {
		if err := e.CheckDocument([]byte(document.Text())); err != nil {
			return err
		}
	}
	switch {
	case !slices.Contains(v.Audiences, e.Audience):
		return vpe.WrongAudience.Errorf("the envelope is for the audience %s, which is not this one", seal.Quote(e.Audience))
	case e.TTL > int64(v.MaxTTL/time.Second):
		return vpe.TTLTooLong.Errorf("'ttl_seconds' is %d, and may be at most %d here", e.TTL, v.MaxTTL/time.Second)
	case e.IssuedAt == nil:
	case *e.IssuedAt > now+vpe.ClockSkew:
		return vpe.NotYetValid.Errorf(
			"'iat' %d is more than %d s ahead of our clock, %d; send Unix seconds, and check the sender's clock",
			*e.IssuedAt, vpe.ClockSkew, now)
	case *e.IssuedAt < now-e.TTL:
		return vpe.Expired.Errorf("the envelope was issued at %d for %d s, and it is now %d", *e.IssuedAt, e.TTL, now)
	}
	return nil
}

// checkInjection is stage 8: it refuses a call that the injection scan flags, if the operator asked for that.
func (v *verifier) checkInjection(ctx context.Context, o *verification) error {
	if !v.RefuseFlagged {
		return nil
	}
	v.host.Scan(ctx, &o.call.Call)
	if len(o.call.Signals) > 0 {
		first := o.call.Signals[0]
		return vpe.EPDFlagged.Errorf("the injection scan flags the call's %s: %s", first.Source, first.Category)
	}
	return nil
}

// caller takes its subject from the envelope, since an anchor's is a pattern.
func (o *verification) caller() seal.Caller {
	listed := o.proof.issuer.Identity
	listed.Subject = strings.Clone(o.envelope.Issuer)
	return listed.Caller(vpe.Name)
}

// note records what is proven, and so names no subject for an envelope that merely claims one.
func (o *verification) note(r *audit.Record) {
	if o.proof == nil {
		return
	}
	e, caller := o.envelope, o.caller()
	r.SetCaller(&caller)
	r.MessageDigest, r.Detail = sha256.Sum256(o.proof.signed), o.proof.layout+" "+o.proof.key.Algorithm()
	if e.Threshold == 0 {
		r.Signature = hex.EncodeToString(e.Signatures[0].Bytes)
	} else {
		r.Detail += " by " + strings.Join(o.proof.signers, ", ")
	}
	if e.IssuedAt != nil {
		r.Timestamp = *e.IssuedAt
	}
	if o.call != nil {
		r.PayloadDigest = sha256.Sum256(o.call.Payload.AppendSorted(nil, jsontree.Style{}))
	}
}

// claims is input.caller.claims.
func (o *verification) claims() (jsontree.Value, error) {
	e, c := o.envelope, o.call
	if c == nil {
		c = &vpe.Call{}
	}
	return jsontree.From(struct {
		Verified   bool            `json:"verified"`
		SignedCall bool            `json:"signed_call"`
		Layout     string          `json:"layout"`
		Algorithm  string          `json:"algorithm"`
		Signers    []string        `json:"signers"`
		Issuer     string          `json:"issuer"`
		Audience   string          `json:"audience"`
		Prompt     string          `json:"prompt"`
		Scope      json.RawMessage `json:"scope"`
		DocHash    string          `json:"doc_sha256"`
		IssuedAt   *int64          `json:"iat"`
		Counter    *int64          `json:"counter"`
		Tokens     float64         `json:"tokens"`
		Cost       float64         `json:"cost"`
	}{
		true, c.Signed, o.proof.layout, o.proof.key.Algorithm(), append([]string{}, o.proof.signers...), e.Issuer, e.Audience,
		e.Prompt, e.SignedScope(), e.DocHash, e.IssuedAt, e.Counter, c.Tokens, c.Cost,
	})
}
