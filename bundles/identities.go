package bundles

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	"github.com/seal-pdp/seal-pdp/rego"
)

// The first three are required.
var identityFields = []string{"format", "subject", "context", "public_key", "tenant_id", "description"}

// identities are the signers that a bundle lists for formats that have no sessions.
type identities struct {
	byFormat map[string][]format.Identity
	written  []Identity
}

// Identity is an entry of identities/*.yaml.
//
// Internal: for pdp's own commands.
type Identity struct {
	// Fields are as they are written, and as an archive holds them.
	Fields   map[string]any
	Position rego.Position
}

// MarshalJSON writes the fields alone.
func (i Identity) MarshalJSON() ([]byte, error) { return json.Marshal(i.Fields) }

// Signers returns the bundle's identities of one envelope format, as that format has indexed them.
//
// Internal: for pdp's own commands.
func (b *Bundle) Signers(format string) any { return b.signers[format] }

// Identities returns the entries of identities/*.yaml as they are written. The caller must not change them.
//
// Internal: for pdp's own commands.
func (b *Bundle) Identities() []Identity { return b.identities }

func (l *loader) identityList(list *node) {
	for _, n := range l.elements(list, "the identities") {
		if l.is(n, mapping, "an identity") {
			l.identity(n)
		}
	}
}

func (l *loader) identity(n *node) {
	definition := l.identityFormat(n)
	if definition == nil {
		return
	}
	position, before := l.position(n), len(l.problems)
	entry := format.Identity{Where: position.String(), Fail: func(message string, args ...any) {
		l.file = position.File
		l.failAt(position.Line, message, args...)
	}}
	written, own := map[string]any{}, map[string]any{}
	for field, value := range l.fields(n, "an identity", slices.Concat(identityFields, definition.IdentityFields), 3) {
		written[field] = value.Value
		switch field {
		case "subject":
			entry.Subject = l.label(value, field)
		case "context":
			entry.Context = l.label(value, field)
		case "tenant_id":
			entry.Tenant = l.label(value, field)
		case "public_key":
			entry.PublicKey = strings.TrimSpace(l.text(value, field))
		case "format", "description":
			l.text(value, field)
		default:
			own[field] = l.dataValue(value, 0)
			written[field] = own[field]
		}
	}
	// A limit that is left blank, as by a template, would otherwise be no limit.
	for key, value := range members(n) {
		if isNull(value) && slices.Contains(definition.IdentityFields, key.Value) {
			l.fail(key, "%q has no value; give one, or remove the line", key.Value)
		}
	}
	if len(l.problems) > before {
		return
	}
	entry.Own, _ = json.Marshal(own) // dataValue yields only what JSON can hold.
	if l.identities.byFormat == nil {
		l.identities.byFormat = map[string][]format.Identity{}
	}
	l.identities.byFormat[definition.Name] = append(l.identities.byFormat[definition.Name], entry)
	l.identities.written = append(l.identities.written, Identity{written, position})
}

func (l *loader) identityFormat(n *node) *format.Definition {
	known := strings.Join(builtin.Names()[1:], ", ")
	name := member(n, "format")
	if isNull(name) {
		l.fail(n, `an identity needs "format", one of: %s`, known)
		return nil
	}
	definition := builtin.Find(name.Value)
	switch {
	case name.Value == format.SEAL:
		l.fail(name, "SEAL's signers have sessions, not identities; register one with `pdp session create`")
	case definition == nil:
		l.fail(name, "the format %s is unknown%s", describe(name), cmp.Or(nearmiss.Hint(name.Value, builtin.Names()[1:]), "; there are: "+known))
	}
	return definition
}

// indexSigners runs once all files are read, since an identity names a context from another.
func (l *loader) indexSigners() map[string]any {
	signers := map[string]any{}
	for _, definition := range builtin.All {
		entries := l.identities.byFormat[definition.Name]
		for i := range entries {
			l.bindContext(&entries[i])
		}
		signers[definition.Name] = definition.Index(entries)
	}
	return signers
}

// bindContext refuses an identity whose every call would be denied as an unknown context.
func (l *loader) bindContext(entry *format.Identity) {
	at := slices.IndexFunc(l.source.Contexts, func(c rego.Context) bool { return c.Name == entry.Context })
	if at < 0 && l.contextsBroken {
		return
	}
	if at < 0 {
		var names []string
		for _, context := range l.source.Contexts {
			names = append(names, context.Name)
		}
		entry.Fail("the bundle has no SecurityContext %q%s", entry.Context, nearmiss.Hint(entry.Context, names))
	} else if owner := l.source.Contexts[at].TenantID; owner != "" && owner != entry.Tenant {
		entry.Fail("the SecurityContext %q serves only the tenant %q; give this identity that tenant_id", entry.Context, owner)
	}
}
