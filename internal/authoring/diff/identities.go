package diff

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
)

// identityChanges needs no example: whoever holds a new or changed identity's key may do what they could not.
func (p *Pair) identityChanges() (changes []Change) {
	removed := bySigner(notAmong(p.before.Identities(), p.after.Identities()))
	added := bySigner(notAmong(p.after.Identities(), p.before.Identities()))
	for _, signer := range sortedKeys(removed, added) {
		was := removed[signer]
		for i, is := range added[signer] {
			how := fmt.Sprintf("added, under the context %s", is.Fields["context"])
			if i < len(was) {
				how = "changed in " + strings.Join(changedFields(was[i], is), ", ")
			}
			changes = append(changes, Change{Effect: Widens, Position: is.Position, Message: "the " + signer + " is " + how})
		}
		for _, gone := range was[min(len(was), len(added[signer])):] {
			change := Change{Effect: Narrows, Position: gone.Position, Message: "the " + signer + " is removed"}
			name, _ := gone.Fields["format"].(string)
			if uncovers := builtin.Find(name).Uncovers; uncovers != nil && uncovers(gone.Fields, p.after.Signers(name)) {
				change.Effect, change.Message = Unproven, change.Message+", and it may have held another identity back"
			}
			changes = append(changes, change)
		}
	}
	return changes
}

// grant is an identity without its description, which nothing reads.
func grant(identity bundles.Identity) map[string]any {
	fields := maps.Clone(identity.Fields)
	delete(fields, "description")
	return fields
}

func grantText(identity bundles.Identity) string {
	text, _ := json.Marshal(grant(identity)) // A bundle's data is all JSON.
	return string(text)
}

func notAmong(identities, others []bundles.Identity) []bundles.Identity {
	listed := map[string]bool{}
	for _, other := range others {
		listed[grantText(other)] = true
	}
	return slices.DeleteFunc(slices.Clone(identities), func(i bundles.Identity) bool { return listed[grantText(i)] })
}

func bySigner(identities []bundles.Identity) map[string][]bundles.Identity {
	grouped := map[string][]bundles.Identity{}
	for _, identity := range identities {
		signer := fmt.Sprintf("%s identity %q", identity.Fields["format"], identity.Fields["subject"])
		grouped[signer] = append(grouped[signer], identity)
	}
	return grouped
}

func changedFields(before, after bundles.Identity) []string {
	was, is := grant(before), grant(after)
	return slices.DeleteFunc(sortedKeys(was, is), func(field string) bool { return howChanged(was, is, field) == "" })
}
