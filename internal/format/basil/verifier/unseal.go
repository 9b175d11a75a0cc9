package verifier

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

// decryptGrant lets an identity unseal with one key. Parties and ExternalAAD, if set, limit the messages that
// it may unseal. Basil calls that a sealing pin.
type decryptGrant struct {
	KeyID   string `json:"key_id"`
	Parties *struct {
		U string `json:"party_u"`
		V string `json:"party_v"`
	} `json:"parties"`
	ExternalAAD []string `json:"external_aad"`
}

func (g decryptGrant) covers(r *unsealOperation) bool {
	parties := r.sealed.Parties
	return g.KeyID == r.KeyID &&
		(g.Parties == nil || g.Parties.U == string(parties.U) && g.Parties.V == string(parties.V)) &&
		(g.ExternalAAD == nil || slices.Contains(g.ExternalAAD, string(r.ExternalAAD)))
}

type unsealOperation struct {
	*basil.UnsealRequest
	// sealed is set by check.
	sealed *cose.Sealed
}

func (r *unsealOperation) check(*invocation) (err error) {
	r.sealed, err = cose.ParseSealed(r.Message)
	return err
}

func (r *unsealOperation) checkGrant(i *invocation) error {
	if i.unsealKeys[r.KeyID] == nil || !slices.ContainsFunc(i.signer.DecryptKeys, func(g decryptGrant) bool { return g.covers(r) }) {
		return seal.Errorf(seal.ToolNotAllowed, reasonKey,
			"the key %s is no %s, or this identity's decrypt_keys do not cover it with these parties and this AAD",
			seal.Quote(r.KeyID), setting.Name("--basil-unseal-key", "key for unsealing"))
	}
	return nil
}

func (r *unsealOperation) perform(_ context.Context, i *invocation) (result, error) {
	plaintext, err := i.unsealKeys[r.KeyID].Open(r.sealed, r.ExternalAAD)
	return result{data: &plaintext}, err
}

// directUnseal is a call of AeadService.UnsealCose. It has no signature, so its connection says who calls.
type directUnseal struct {
	request basil.UnsealRequest
	// certificate is nil unless the listener has verified one.
	certificate *x509.Certificate
}

// directUnsealKey takes a directUnseal from the gRPC handler, down the decision path, to Open.
type directUnsealKey struct{}

func (b *broker) openDirect(direct *directUnseal, m *format.Message) (format.Opened, error) {
	var callers []*signer
	if direct.certificate != nil {
		for _, uri := range direct.certificate.URIs {
			if known := signersOf(m).byCertificate[uri.String()]; known != nil {
				callers = append(callers, known)
			}
		}
	}
	if len(callers) != 1 {
		return format.Opened{}, seal.Errorf(seal.WorkloadVerificationFailed, "caller-unknown",
			"UnsealCose needs a client certificate from --grpc-client-ca, with a URI that is one identity's client_certificate")
	}
	i := &invocation{broker: b, message: m, signer: callers[0]}
	opened := format.Opened{Caller: i.signer.caller, Reply: func(_ context.Context, outcome format.Outcome) (string, []byte, error) {
		if outcome.Denial != nil {
			return "", nil, nil //nolint:nilerr // The carrier reports a denial; there is no body to add.
		}
		return "application/octet-stream", *i.result.data, nil
	}}
	m.Record.PayloadDigest = sha256.Sum256(direct.request.Message)
	err := i.readOperation(basil.UnsealKind.Tool, operationOf(&direct.request), &opened)
	return opened, err
}
