package verifier

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/seal"
)

// signer is an entry of a bundle's identities. It gives a context to approved keys, and approves none.
type signer struct {
	format.Identity
	onBehalfOf []delegation
}

// delegation narrows the context for the values of sigilum-subject that match a pattern.
type delegation struct {
	Subject string `json:"subject"`
	// Tools is nil for all that the context allows.
	Tools []string `json:"tools"`
}

// selector says which requests a signer is for. An empty service or key id is any.
type selector struct{ namespace, service, keyID string }

type signers map[selector]*signer

func indexSigners(entries []format.Identity) any {
	index := signers{}
	for _, entry := range entries {
		var own struct {
			Namespace  string       `json:"namespace"`
			Service    *string      `json:"service"`
			OnBehalfOf []delegation `json:"on_behalf_of"`
		}
		if !entry.Decode(&own) {
			continue
		}
		at, err := selectorOf(entry, own.Namespace)
		if own.Service != nil {
			at.service, err = *own.Service, cmp.Or(err, sigilum.CheckService(*own.Service))
		}
		err = cmp.Or(err, checkDelegations(own.OnBehalfOf))
		switch {
		case err != nil:
			entry.Fail("%v", err)
		case index[at] != nil:
			entry.Fail("the identity at %s is for the same namespace, service and key", index[at].Where)
		default:
			index[at] = &signer{entry, own.OnBehalfOf}
		}
	}
	return index
}

// selectorOf reads a subject that is a namespace, a DID or a key id. Beside a namespace it can be any name.
func selectorOf(entry format.Identity, namespace string) (at selector, err error) {
	at.namespace = cmp.Or(namespace, entry.Subject)
	if rest, isDID := strings.CutPrefix(entry.Subject, sigilum.DIDPrefix); isDID {
		at.namespace, _, _ = strings.Cut(rest, "#")
		if namespace != "" && namespace != at.namespace {
			return at, fmt.Errorf("the subject is not of the namespace %q", namespace)
		}
		if rest != at.namespace {
			at.keyID = entry.Subject
			if err := sigilum.CheckKeyID(at.namespace, at.keyID); err != nil {
				return at, err
			}
		}
	}
	if err := sigilum.CheckNamespace(at.namespace); err != nil || entry.PublicKey == "" {
		return at, err
	}
	key, err := sigilum.DecodeKey(entry.PublicKey)
	if err != nil {
		return at, err
	}
	keyID := sigilum.KeyIDOf(at.namespace, key)
	if at.keyID != "" && at.keyID != keyID {
		return at, fmt.Errorf("the subject is not the id of this public_key, which is %s", keyID)
	}
	at.keyID = keyID
	return at, nil
}

func checkDelegations(list []delegation) error {
	if list != nil && len(list) == 0 {
		return errors.New("on_behalf_of is empty; leave it out to accept any subject")
	}
	for _, d := range list {
		switch {
		case d.Subject == "":
			return errors.New("each entry of on_behalf_of needs a subject, in which * stands for any text")
		case d.Tools != nil && len(d.Tools) == 0:
			return fmt.Errorf("the tools of %q are empty; leave them out for all that the context allows", d.Subject)
		}
		if at := slices.IndexFunc(d.Tools, func(pattern string) bool { return !seal.ValidToolPattern(pattern) }); at >= 0 {
			return fmt.Errorf("the tool pattern %q is not 1 to 256 of A-Z a-z 0-9 _ . : / - *", d.Tools[at])
		}
	}
	return nil
}

// find returns the entry that says most about the request: a key counts for more than a service.
func (s signers) find(namespace, service, keyID string) (*signer, error) {
	for _, at := range []selector{{namespace, service, keyID}, {namespace, "", keyID}, {namespace, service, ""}, {namespace, "", ""}} {
		if found := s[at]; found != nil {
			return found, nil
		}
	}
	return nil, seal.Errorf(seal.ScopeNotFound, "unknown_identity",
		"the bundle's identities give the key %s no SecurityContext for the service '%s'", keyID, service)
}

// toolsFor returns the patterns that narrow the context for a subject, by the first entry that matches.
func (s *signer) toolsFor(subject string) ([]string, error) {
	for _, d := range s.onBehalfOf {
		if pattern.Match(d.Subject, subject) {
			return d.Tools, nil
		}
	}
	if s.onBehalfOf == nil {
		return nil, nil
	}
	return nil, seal.Errorf(seal.ToolNotAllowed, "SIG_EXPECTED_SUBJECT_MISMATCH", "this key may not call on behalf of %s", seal.Quote(subject))
}
