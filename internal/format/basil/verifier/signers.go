package verifier

import (
	"cmp"
	"crypto"
	"crypto/ecdh"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/seal"
)

// signer is an identity of the bundle.
type signer struct {
	KeyID            string            `json:"key_id"`
	Algorithm        string            `json:"algorithm"`
	ResponseKeys     map[string]string `json:"response_keys"`
	ResponseSubjects []string          `json:"response_subjects"`
	TransitKeys      []string          `json:"transit_keys"`
	DecryptKeys      []decryptGrant    `json:"decrypt_keys"`
	// ClientCertificate is the URI in the certificate by which UnsealCose knows this caller.
	ClientCertificate string `json:"client_certificate"`

	caller       seal.Caller
	where        string
	key          crypto.PublicKey
	responseKeys map[string]*ecdh.PublicKey
}

type signers struct{ byKeyID, byCertificate map[string]*signer }

func signersOf(m *format.Message) signers {
	known, _ := m.Signers.(signers)
	return known
}

// transitName is Transit's own rule, so no name can be read as a path to another key.
var transitName = lazyregexp.New(`^\w([\w.-]{0,126}\w)?$`)

func index(identities []format.Identity) any {
	known := signers{map[string]*signer{}, map[string]*signer{}}
	for _, entry := range identities {
		s := &signer{caller: entry.Caller(Name), where: entry.Where}
		if !entry.Decode(s) {
			continue
		}
		enter := func(into map[string]*signer, field, value string) {
			if other := into[value]; other != nil {
				entry.Fail("the %s %q is already that of the identity at %s", field, value, other.where)
			}
			into[value] = s
		}
		if s.ClientCertificate != "" {
			if uri, err := url.Parse(s.ClientCertificate); err != nil || uri.Scheme == "" {
				entry.Fail("client_certificate must be a URI of the certificate, such as spiffe://example.com/reader")
			}
			enter(known.byCertificate, "client_certificate", s.ClientCertificate)
		}
		if (entry.PublicKey != "" || s.ClientCertificate == "") && s.readKeys(entry) {
			enter(known.byKeyID, "key_id", s.KeyID)
		}
		s.checkGrants(entry)
	}
	return known
}

func (s *signer) readKeys(entry format.Identity) (ok bool) {
	var err error
	s.key, err = basil.ParseVerifyingKey(cmp.Or(s.Algorithm, basil.AlgorithmEd25519), entry.PublicKey)
	if err != nil {
		entry.Fail("%v", err)
		return false
	}
	if s.Algorithm == basil.AlgorithmNKey {
		s.KeyID = cmp.Or(s.KeyID, entry.PublicKey)
	}
	if len(s.ResponseKeys) == 0 {
		entry.Fail("a Basil identity needs response_keys: each key id that answers may be sealed to, with its X25519 public key")
	}
	s.responseKeys = map[string]*ecdh.PublicKey{}
	for _, id := range slices.Sorted(maps.Keys(s.ResponseKeys)) {
		s.responseKeys[id], err = basil.ParseSealingKey(s.ResponseKeys[id])
		if !basil.ValidKeyID(id) {
			err = basil.ErrKeyID
		}
		if err != nil {
			entry.Fail("response_keys %.40q: %v", id, err)
		}
	}
	ok = basil.ValidKeyID(s.KeyID)
	if !ok {
		entry.Fail("%v; it is the kid that this signer sends", basil.ErrKeyID)
	}
	return ok
}

func (s *signer) checkGrants(entry format.Identity) {
	for _, pattern := range s.ResponseSubjects {
		words := strings.Split(pattern, ".")
		for i, word := range words {
			if !format.PlainSubject(word) && word != "*" && (word != ">" || i < len(words)-1) {
				entry.Fail("response_subjects: %q is no NATS subject; * stands for one word, and a last > for the rest", pattern)
				break
			}
		}
	}
	for _, key := range s.TransitKeys {
		if !transitName.MatchString(key) {
			entry.Fail("transit_keys: %q is not the name of one Transit key", key)
		}
	}
	for _, grant := range s.DecryptKeys {
		if !basil.ValidKeyID(grant.KeyID) {
			entry.Fail("decrypt_keys: %v", basil.ErrKeyID)
		}
		if grant.ExternalAAD != nil && len(grant.ExternalAAD) == 0 {
			entry.Fail(`decrypt_keys: external_aad is empty; leave it out to allow any, or write [""] to allow only none`)
		}
	}
}

func (s *signer) mayAnswerOn(subject string) bool {
	return slices.ContainsFunc(s.ResponseSubjects, func(pattern string) bool {
		wanted, words := strings.Split(pattern, "."), strings.Split(subject, ".")
		for i, want := range wanted {
			if i == len(words) || want != "*" && want != words[i] {
				return i < len(words) && want == ">"
			}
		}
		return len(wanted) == len(words)
	})
}
