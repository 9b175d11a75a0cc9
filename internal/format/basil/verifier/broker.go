package verifier

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

// broker is the format's Verifier.
type broker struct {
	Settings
	host format.Host
	// Both are by the id of the sealing key.
	requestKeys, unsealKeys map[string]*basil.Keys
}

// invocation is a request that has been opened. From here on every outcome is sealed.
type invocation struct {
	*broker
	message *format.Message
	request *cose.Message
	signer  *signer
	// keys are the broker's keys that the request was sealed to.
	keys *basil.Keys
	// result is what carrying it out has made.
	result result
}

const (
	reasonBadSubject  = "response-subject-invalid"
	reasonResponseKey = "response-not-granted"
)

// Open makes a Basil broker's checks, in its order.
func (b *broker) Open(ctx context.Context, m *format.Message) (format.Opened, error) {
	if direct, ok := ctx.Value(directUnsealKey{}).(*directUnseal); ok {
		return b.openDirect(direct, m)
	}
	if m.Proxied {
		return format.Opened{}, basil.Invalid("unsupported_format",
			"this route leads to a tool, whose reply would come back unsealed; send a Basil request over gRPC or NATS, or to /v1/decide")
	}
	request, err := cose.Parse(m.Body)
	if err != nil {
		return format.Opened{}, err
	}
	if request.Sealed == nil {
		return format.Opened{}, seal.Errorf(seal.MalformedEnvelope, "claims-role-shape",
			"the message is signed and not sealed, so it is no invocation")
	}
	i := &invocation{broker: b, message: m, request: request, signer: signersOf(m).byKeyID[string(request.KeyID)]}
	if i.signer == nil {
		return format.Opened{}, cose.BadSignature(request.KeyID)
	}
	if err := request.Verify(i.signer.key); err != nil {
		return format.Opened{}, err
	}
	opened, r := format.Opened{Caller: i.signer.caller}, m.Record
	r.Signature, r.MessageDigest = base64.StdEncoding.EncodeToString(request.Signature), sha256.Sum256(request.ToBeSigned)
	r.TokenID, r.Timestamp = hex.EncodeToString(request.Claims.ID), request.Claims.IssuedAt

	rules := cose.Rules{Now: m.Now, Skew: b.Skew, MaxTTL: b.MaxTTL, Audiences: b.Audiences, Role: cose.Request}
	rules.TTLAdvice = "; shorten the request's lifetime" +
		setting.Advice(" or raise --basil-max-ttl, which must be 2m for basil-go's default")
	from, until, err := rules.Check(&request.Header)
	if err == nil {
		err = i.checkAddresses()
	}
	if err == nil {
		err = i.useOnce(ctx, from, until)
	}
	if err != nil {
		return opened, err
	}
	body, err := i.keys.Open(request.Sealed, nil)
	if err != nil {
		return opened, err
	}
	defer clear(body)
	r.PayloadDigest = sha256.Sum256(body)
	opened.Reply, opened.ReplyTo = i.reply, request.ResponseSubject
	err = i.readBody(body, &opened)
	return opened, err
}

// checkAddresses judges who the request says it is from, whom it is for, and where its answer goes.
func (i *invocation) checkAddresses() error {
	r := i.request
	i.keys = i.requestKeys[string(r.Sealed.Recipient)]
	switch issuer, subject := r.Claims.Issuer, r.ResponseSubject; {
	case issuer != "" && issuer != i.signer.caller.Subject:
		return seal.Errorf(seal.TokenVerificationFailed, basil.ReasonIssuer,
			"iss is %s, which is not the subject of this signing key", seal.Quote(issuer))
	case i.keys == nil:
		return seal.Errorf(seal.MalformedEnvelope, "recipient-unknown",
			"the request is sealed to %s, which is no request key here", seal.Quote(string(r.Sealed.Recipient)))
	case len(r.Sealed.Parties.U)+len(r.Sealed.Parties.V) > 0:
		return seal.Errorf(seal.MalformedEnvelope, "open-failed", "a request must name no KDF parties")
	case i.signer.responseKeys[r.ResponseKeyID] == nil:
		return seal.Errorf(seal.TokenVerificationFailed, reasonResponseKey,
			"%s is not among this identity's response_keys", seal.Quote(r.ResponseKeyID))
	case subject != "" && !format.PlainSubject(subject):
		return seal.Errorf(seal.MalformedEnvelope, reasonBadSubject, "response_subject %s is not one NATS subject", seal.Quote(subject))
	case subject != "" && !i.signer.mayAnswerOn(subject):
		return seal.Errorf(seal.TokenVerificationFailed, reasonResponseKey,
			"%s is not among this identity's response_subjects", seal.Quote(subject))
	}
	return nil
}

func (i *invocation) useOnce(ctx context.Context, from, until time.Time) error {
	first, err := i.host.UseOnce(ctx, session.Use{
		Scope: Name + ":" + i.signer.KeyID, Digest: sha256.Sum256(i.request.Claims.ID), NotBefore: from, Expires: until,
	})
	if err == nil && !first {
		return seal.Errorf(seal.TokenExpired, "replay", "this sender has used this cti before; seal the request again with a new one")
	}
	return err
}
