package verifier

import (
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Verdict is what `pdp vpe verify` prints.
type Verdict struct {
	Valid   bool           `json:"valid"`
	Code    seal.Code      `json:"code,omitempty"`
	Reason  string         `json:"reason,omitempty"`
	Error   string         `json:"error,omitempty"`
	Subject string         `json:"subject,omitempty"`
	Context string         `json:"context,omitempty"`
	Tool    string         `json:"tool,omitempty"`
	Claims  jsontree.Value `json:"claims,omitzero"`
}

// TrustOneKey returns a [format.Message]'s Signers under which any issuer may sign with this key,
// or with the HMAC secret in the file of this name.
func TrustOneKey(public vpe.Key, secretFile string) any {
	anyone := &issuer{key: public, secretFile: secretFile}
	return &directory{bySubject: map[string][]*issuer{"*": {anyone}}, patterns: []string{"*"}}
}

// CheckOffline makes the checks that need no stored state, so a replay or an old counter passes.
// If readDocument is not nil, its result is compared with the envelope's doc_sha256.
func (s *Settings) CheckOffline(m *format.Message, readDocument func() ([]byte, error)) (result Verdict, err error) {
	o := &verification{Message: m}
	if err := (&verifier{Settings: *s}).checkEnvelope(o); err != nil {
		return result, err
	}
	if readDocument != nil {
		document, err := readDocument()
		if err == nil {
			err = o.envelope.CheckDocument(document)
		}
		if err != nil {
			return result, err
		}
	}
	caller := o.caller()
	result = Verdict{Valid: true, Subject: caller.Subject, Context: caller.Context}
	o.call, err = vpe.FindCall(&o.carrier, o.envelope, m.Tool)
	if err == nil {
		result.Tool = o.call.Tool
		err = checkScope(&o.envelope.Scope, o.call, m.Resources)
	}
	if err == nil || errors.Is(err, vpe.ErrNoCall) {
		result.Claims, err = o.claims()
	}
	return result, err
}
