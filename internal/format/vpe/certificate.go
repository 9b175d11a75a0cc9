package vpe

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

var (
	certificateSlots = []slot{
		{"cert_version", `"1.0"`}, {"subject_id", ""}, {"subject_public_key", ""}, {"issuer_id", ""}, {"issuer_public_key", ""},
		{"serial", ""}, {"not_before", ""}, {"not_after", ""}, {"metadata", "{}"},
	}
	certificateNames = []string{
		"cert_version", "subject_id", "subject_public_key", "issuer_id", "issuer_public_key",
		"serial", "not_before", "not_after", "metadata", "signature",
	}
)

// certificate is one link of a chain, in which the issuer's key certifies the subject's.
type certificate struct {
	subject, issuer, serial string
	subjectKey, issuerKey   key
	notBefore, notAfter     *int64
	signed, signature       []byte
}

// readCertificate checks the form of a certificate, which errors call what. It does not check the signature.
func readCertificate(object jsontree.Value, what string) (*certificate, error) {
	f := readFields(object, what, certChainInvalid, certificateNames)
	f.need("subject_id", "subject_public_key", "issuer_id", "issuer_public_key", "serial", "not_before", "not_after", "signature")
	if given := f.of("cert_version", jsontree.String); given.IsSet() && given.Text() != version {
		f.fail("'cert_version' in %s must be '%s'", what, version)
	}
	f.of("metadata", jsontree.Object)
	readKey := func(name string) key {
		k, err := parsePublic(algEd25519, f.text(name))
		if err != nil {
			f.fail("'%s' in %s %v", name, what, err)
		}
		return k
	}
	c := &certificate{
		subject: f.text("subject_id"), issuer: f.text("issuer_id"), serial: f.text("serial"),
		subjectKey: readKey("subject_public_key"), issuerKey: readKey("issuer_public_key"),
		notBefore: f.integer("not_before"), notAfter: f.integer("not_after"), signature: lowerHex(f.text("signature")),
	}
	if f.err == nil {
		c.signed, f.err = inSlots(object, certificateSlots)
	}
	return c, f.err
}

// certify returns the chain with one more certificate, for subject, signed by the key at the chain's end.
// Given no chain, it makes a root certificate for the signer's own key.
func certify(ctx context.Context, s *signer, chain jsontree.Value, subject string, public key,
	from time.Time, life time.Duration,
) ([]byte, error) {
	if s.algorithm() != algEd25519 {
		return nil, certChainInvalid.errorf("a certificate needs an Ed25519 key")
	}
	var all []json.RawMessage
	last := &certificate{subject: subject, subjectKey: public}
	for object := range chain.Elements() {
		var err error
		if last, err = readCertificate(object, fmt.Sprintf("certificate %d", len(all)+1)); err != nil {
			return nil, err
		}
		all = append(all, json.RawMessage(object.Raw()))
	}
	if !last.subjectKey.ed25519.Equal(s.ed25519) {
		return nil, certChainInvalid.errorf("the signing key is not that of %s, at which the chain ends", seal.Quote(last.subject))
	}
	text, _ := json.Marshal(map[string]any{ // Strings and numbers always encode.
		"subject_id": subject, "subject_public_key": public.public(), "issuer_id": last.subject, "issuer_public_key": s.public(),
		"serial": randomHex(8), "not_before": from.Unix() - clockSkew, "not_after": from.Add(life).Unix(),
	})
	object, err := jsontree.Parse(string(text))
	if err == nil {
		text, err = inSlots(object, certificateSlots)
	}
	if err != nil {
		return nil, err
	}
	signature, err := s.signHex(ctx, text)
	if err != nil {
		return nil, err
	}
	return json.MarshalIndent(append(all, withMembers(text, `"signature":"%s"`, signature)), "", "  ")
}
