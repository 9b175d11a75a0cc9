package verifier

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

const (
	// maxPerSubject bounds the keys that one envelope is tried against.
	maxPerSubject = 8
	defaultDepth  = 3
	deepestChain  = 8
)

var (
	identityFields = []string{
		"algorithm", "not_before", "not_after", "secret_file", "signers", "threshold", "anchor", "max_depth", "intermediates", "revoked",
	}
	plainName = lazyregexp.New(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)
	hexSecret = lazyregexp.New(`^[0-9A-Fa-f]{32,}$`)
)

// identityEntry is an identity's own fields as they are written.
type identityEntry struct {
	Algorithm     string            `json:"algorithm"`
	NotBefore     json.RawMessage   `json:"not_before"`
	NotAfter      json.RawMessage   `json:"not_after"`
	SecretFile    string            `json:"secret_file"`
	Signers       map[string]string `json:"signers"`
	Threshold     *int64            `json:"threshold"`
	Anchor        bool              `json:"anchor"`
	MaxDepth      *int              `json:"max_depth"`
	Intermediates []string          `json:"intermediates"`
	Revoked       []string          `json:"revoked"`
}

// issuer is one way in which a subject may sign: with a key, a secret, a group of keys, or a chain from an anchor.
type issuer struct {
	format.Identity
	notBefore, notAfter *int64

	key        vpe.Key
	secretFile string
	group      map[string]vpe.Key
	threshold  int64
	anchor     *anchor
}

// directory is a bundle's identities, by subject.
type directory struct {
	bySubject map[string][]*issuer
	// patterns are the subjects with a *, the longest first.
	patterns []string
}

// find prefers the subject itself to any pattern, so that no anchor can speak for a subject that is listed.
func (d *directory) find(subject string) []*issuer {
	if listed := d.bySubject[subject]; listed != nil {
		return listed
	}
	for _, glob := range d.patterns {
		if pattern.Match(glob, subject) {
			return d.bySubject[glob]
		}
	}
	return nil
}

func index(identities []format.Identity) any {
	d := &directory{bySubject: map[string][]*issuer{}}
	// What one identity revokes is revoked for all that have its anchor.
	revoked := map[string]map[string]bool{}
	for _, listed := range identities {
		var own identityEntry
		if !listed.Decode(&own) {
			continue
		}
		i := &issuer{Identity: listed}
		err := i.read(&own)
		if err == nil {
			err = d.add(i)
		}
		if err != nil {
			listed.Fail("%v", err)
			continue
		}
		if i.anchor != nil {
			root := i.key.Public()
			if revoked[root] == nil {
				revoked[root] = map[string]bool{}
			}
			i.anchor.revoked = revoked[root]
			for _, name := range own.Revoked {
				revoked[root][strings.ToLower(strings.TrimSpace(name))] = true
			}
		}
	}
	slices.SortFunc(d.patterns, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	return d
}

// uncovers reports whether removing an identity may allow more. That is so if it listed revocations,
// or if it was a subject's last identity and an anchor's pattern may match that subject in its place.
func uncovers(removed map[string]any, remaining any) bool {
	d := remaining.(*directory)
	subject, _ := removed["subject"].(string)
	if removed["revoked"] != nil {
		for _, listed := range d.bySubject {
			if slices.ContainsFunc(listed, func(i *issuer) bool { return i.anchor != nil }) {
				return true
			}
		}
	}
	return d.bySubject[subject] == nil && (d.find(subject) != nil || strings.Contains(subject, "*") && len(d.patterns) > 0)
}

func (d *directory) add(i *issuer) error {
	earlier := d.bySubject[i.Subject]
	for _, other := range earlier {
		if strings.EqualFold(other.PublicKey, i.PublicKey) && other.secretFile == i.secretFile &&
			maps.EqualFunc(other.group, i.group, func(a, b vpe.Key) bool { return a.Ed25519.Equal(b.Ed25519) }) {
			return fmt.Errorf("%q has this key already, at %s", i.Subject, other.Where)
		}
	}
	if len(earlier) == maxPerSubject {
		return fmt.Errorf("%q has more than %d identities", i.Subject, maxPerSubject)
	}
	if earlier == nil && strings.Contains(i.Subject, "*") {
		d.patterns = append(d.patterns, i.Subject)
	}
	d.bySubject[i.Subject] = append(earlier, i)
	return nil
}

func (i *issuer) read(own *identityEntry) (err error) {
	algorithm := cmp.Or(own.Algorithm, vpe.AlgEd25519)
	switch {
	case !slices.Contains(vpe.Algorithms, algorithm):
		return fmt.Errorf("the algorithm %.40q is none of %s%s",
			algorithm, strings.Join(vpe.Algorithms, ", "), nearmiss.Hint(algorithm, vpe.Algorithms))
	case i.Subject == unverifiedSubject:
		return fmt.Errorf("the subject %q is that of unverified calls in report-only mode", i.Subject)
	case !own.Anchor && strings.Contains(i.Subject, "*"):
		return errors.New("only an identity with `anchor: true` may have a * in its subject")
	case !own.Anchor && (own.MaxDepth != nil || own.Intermediates != nil || own.Revoked != nil):
		return errors.New("max_depth, intermediates and revoked need `anchor: true`; to revoke a plain key, remove its identity")
	case algorithm != vpe.AlgEd25519 && (own.Anchor || own.Signers != nil):
		return errors.New("anchors and signers are Ed25519 only")
	case (algorithm == vpe.AlgHMAC) != (own.SecretFile != ""):
		return errors.New("`algorithm: hmac-sha256` and secret_file go together; it names a file in the folder of " +
			secretsSetting())
	case (own.Signers != nil) != (own.Threshold != nil):
		return errors.New("signers and threshold go together")
	}
	if err := i.readDates(own); err != nil {
		return err
	}
	switch {
	case algorithm == vpe.AlgHMAC:
		return i.readSecretName(own.SecretFile)
	case own.Signers != nil:
		return i.readGroup(own)
	}
	i.key, err = vpe.ParsePublic(algorithm, i.PublicKey)
	if err != nil {
		return fmt.Errorf("public_key %w", err)
	}
	if own.Anchor {
		return i.readAnchor(own)
	}
	return nil
}

func (i *issuer) readSecretName(name string) error {
	if i.PublicKey != "" || hexSecret.MatchString(name) {
		return fmt.Errorf("an HMAC secret never goes in a bundle: put it in the folder of %s, "+
			"and give only its file's name, as secret_file", secretsSetting())
	}
	if !plainName.MatchString(name) {
		return errors.New("secret_file must be the plain name of a file, with no folder")
	}
	i.secretFile = name
	return nil
}

func (i *issuer) readGroup(own *identityEntry) error {
	i.group, i.threshold = map[string]vpe.Key{}, *own.Threshold
	switch {
	case i.PublicKey != "" || own.Anchor:
		return errors.New("an identity with signers has no public_key, and is no anchor")
	case i.threshold < 1 || i.threshold > int64(min(len(own.Signers), vpe.MaxSignatures)):
		return fmt.Errorf("threshold must be from 1 to the number of signers, %d, and at most %d", len(own.Signers), vpe.MaxSignatures)
	}
	holders := map[string]string{}
	for _, id := range slices.Sorted(maps.Keys(own.Signers)) {
		k, err := vpe.ParsePublic(vpe.AlgEd25519, own.Signers[id])
		if err != nil {
			return fmt.Errorf("the key of the signer %.80q %w", id, err)
		}
		if other, taken := holders[k.Public()]; taken {
			return fmt.Errorf("the signers %.80q and %.80q have one key, which would count twice", other, id)
		}
		i.group[id], holders[k.Public()] = k, id
	}
	return nil
}

func (i *issuer) readAnchor(own *identityEntry) error {
	i.anchor = &anchor{maxDepth: *cmp.Or(own.MaxDepth, new(defaultDepth)), intermediates: own.Intermediates}
	if own.Intermediates == nil {
		i.anchor.intermediates = []string{"ca:*"}
	}
	if i.anchor.maxDepth < 1 || i.anchor.maxDepth > deepestChain {
		return fmt.Errorf("max_depth counts a chain's certificates, the root's too, and must be from 1 to %d", deepestChain)
	}
	return nil
}

func (i *issuer) readDates(own *identityEntry) (err error) {
	i.notBefore, err = readTime("not_before", own.NotBefore)
	if err != nil {
		return err
	}
	i.notAfter, err = readTime("not_after", own.NotAfter)
	if err != nil {
		return err
	}
	if i.notBefore != nil && i.notAfter != nil && *i.notAfter <= *i.notBefore {
		return errors.New("not_after must be later than not_before")
	}
	return nil
}

func readTime(name string, written json.RawMessage) (*int64, error) {
	if written == nil {
		return nil, nil
	}
	seconds, err := ParseTime(strings.Trim(string(written), `"`))
	if err != nil {
		return nil, fmt.Errorf("%s %w", name, err)
	}
	return &seconds, nil
}

// ParseTime reads Unix seconds, a date or an RFC 3339 time, and returns Unix seconds.
func ParseTime(text string) (int64, error) {
	// The bounds refuse numbers that are likely mistakes: a year, a date without dashes, or milliseconds.
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds >= 1e9 && seconds < 1e11 {
		return seconds, nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if moment, err := time.Parse(layout, text); err == nil {
			return moment.Unix(), nil
		}
	}
	return 0, errors.New("must be Unix seconds, a date such as 2027-01-31, or a time such as 2027-01-31T12:00:00Z")
}

func (i *issuer) inDate(now int64) bool {
	return (i.notBefore == nil || now >= *i.notBefore) && (i.notAfter == nil || now < *i.notAfter)
}
