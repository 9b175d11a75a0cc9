package diff

import (
	"crypto/ed25519"
	"fmt"
	"testing"
)

func TestIdentitiesAreCompared(t *testing.T) {
	t.Parallel()
	entry := func(subject string, seed byte, more string) string {
		public := ed25519.NewKeyFromSeed(append(make([]byte, 31), seed)).Public()
		return fmt.Sprintf("- {format: vpe, subject: %q, context: c, public_key: %x, %s}\n", subject, public, more)
	}
	one, two, anchor := entry("agent:1", 1, ""), entry("agent:2", 2, ""), entry("agent:*", 3, "anchor: true")
	for name, c := range map[string]struct {
		before, after string
		safe          bool
		words         string
	}{
		"added": {
			one, one + two, false, `widens    the vpe identity "agent:2" is added, under the context c (identities/a.yaml:2)`,
		},
		"second key":           {one, one + entry("agent:1", 2, ""), false, `"agent:1" is added`},
		"new key":              {one, entry("agent:1", 2, ""), false, `widens    the vpe identity "agent:1" is changed in public_key`},
		"own field":            {entry("agent:1", 1, "not_after: 2030-01-01"), one, false, "is changed in not_after"},
		"removed":              {one + two, one, true, `narrows   the vpe identity "agent:2" is removed`},
		"reordered":            {one + two, two + entry("agent:1", 1, "description: x"), true, "No change"},
		"an anchor takes over": {one + anchor, anchor, false, "may have held another identity back"},
		"a revocation goes": {
			anchor + entry("user:1", 3, "anchor: true, revoked: [ab]"), anchor, false, "may have held another identity back",
		},
	} {
		t.Run(name, func(t *testing.T) {
			before, after := bundleOf(t, reader, "identities/a.yaml", c.before), bundleOf(t, reader, "identities/a.yaml", c.after)
			wantReport(t, compare(t, before, after, nil), c.safe, c.words)
		})
	}
}
