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
	certificateLayout = []layoutMember{
		{"cert_version", `"1.0"`}, {"subject_id", ""}, {"subject_public_key", ""}, {"issuer_id", ""}, {"issuer_public_key", ""},
		{"serial", ""}, {"not_before", ""}, {"not_after", ""}, {"metadata", "{}"},
	}
	certificateNames = []string{
		"cert_version", "subject_id", "subject_public_key", "issuer_id", "issuer_public_key",
		"serial", "not_before", "not_after", "metadata", "signature",
	}
)

// Certificate is one link of a chain, in which the issuer's key certifies the subject's.
type Certificate struct {
	Subject, Issuer, Serial string
	SubjectKey, IssuerKey   Key
	NotBefore, NotAfter     *int64
	Signed, Signature       []byte
}

// ReadCertificate checks the form of a certificate, which errors call what. It does not check the signature.
func ReadCertificate(object jsontree.Value, what string) (*Certificate, error) {
	f := readFields(object, what, CertChainInvalid, certificateNames)
	f.require("subject_id", "subject_public_key", "issuer_id", "issuer_public_key", "serial", "not_before", "not_after", "signature")
	if given := f.ofKind("cert_version", jsontree.String); given.IsSet() && given.Text() != version {
		f.fail("'cert_version' in %s must be '%s'", what, version)
	}
	f.ofKind("metadata", jsontree.Object)
	readKey := func(name string) Key {
		k, err := ParsePublic(AlgEd25519, f.text(name))
		if err != nil {
			f.fail("'%s' in %s %v", name, what, err)
		}
		return k
	}
	c := &Certificate{
		Subject: f.text("subject_id"), Issuer: f.text("issuer_id"), Serial: f.text("serial"),
		SubjectKey: readKey("subject_public_key"), IssuerKey: readKey("issuer_public_key"),
		NotBefore: f.integer("not_before"), NotAfter: f.integer("not_after"), Signature: lowerHex(f.text("signature")),
	}
	if f.err == nil {
		c.Signed, f.err = encodeInOrder(object, certificateLayout)
	}
	return c, f.err
}

// Certify returns the chain with one more certificate, for subject, signed by the key at the chain's end.
// Given no chain, it makes a root certificate for the signer's own key.
func Certify(ctx context.Context, s *Signer, chain jsontree.Value, subject string, public Key,
	from time.Time, life time.Duration,
) ([]byte, error) {
	if s.Algorithm() != AlgEd25519 {
		return nil, CertChainInvalid.Errorf("a certificate needs an Ed25519 key")
	}
	var all []json.RawMessage
	last := &Certificate{Subject: subject, SubjectKey: public}
	for object := range chain.Elements() {
		var err error
		last, err = ReadCertificate(object, fmt.Sprintf("certificate %d", len(all)+1))
		if err != nil {
			return nil, err
		}
		all = append(all, json.RawMessage(object.Raw()))
	}
	if !last.SubjectKey.Ed25519.Equal(s.Ed25519) {
		return nil, CertChainInvalid.Errorf("the signing key is not that of %s, at which the chain ends", seal.Quote(last.Subject))
	}
	object, err := jsontree.From(map[string]any{
		"subject_id": subject, "subject_public_key": public.Public(), "issuer_id": last.Subject, "issuer_public_key": s.Public(),
		"serial": RandomHex(8), "not_before": from.Unix() - ClockSkew, "not_after": from.Add(life).Unix(),
	})
	if err != nil {
		return nil, err
	}
	text, err := encodeInOrder(object, certificateLayout)
	if err != nil {
		return nil, err
	}
	signature, err := s.signHex(ctx, text)
	if err != nil {
		return nil, err
	}
	return json.MarshalIndent(append(all, withMembers(text, `"signature":"%s"`, signature)), "", "  ")
}
