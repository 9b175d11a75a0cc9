package verifier

import (
	"fmt"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
)

func TestIdentitiesThatDoNotLoad(t *testing.T) {
	t.Parallel()
	good, secret := seeded(1).Public(), vpe.RandomHex(vpe.MinSecret)
	pair := object{"a": good, "b": seeded(2).Public()}
	for _, c := range []struct {
		subject, key string
		own          object
		want         string
	}{
		{"a", "", nil, "64 hex digits"},
		{"a", "01" + strings.Repeat("0", 62), nil, "small order"},
		{"a", good, object{"algorithm": vpe.AlgP256}, "SubjectPublicKeyInfo"},
		{"a", good, object{"algorithm": "ed2551"}, `did you mean "ed25519"`},
		{"a", secret, object{"algorithm": vpe.AlgHMAC, "secret_file": "f"}, "never goes in a bundle"},
		{"a", "", object{"algorithm": vpe.AlgHMAC, "secret_file": secret}, "never goes in a bundle"},
		{"a", "", object{"algorithm": vpe.AlgHMAC, "secret_file": "../f"}, "plain name"},
		{"a", good, object{"secret_file": "f"}, "go together"},
		{"a", "", object{"signers": pair}, "go together"},
		{"a", "", object{"signers": pair, "threshold": 3}, "from 1 to"},
		{"a", "", object{"signers": pair, "threshold": 0}, "from 1 to"},
		{"a", "", object{"signers": object{"a": good, "b": strings.ToUpper(good)}, "threshold": 2}, "count twice"},
		{"a*", good, nil, "anchor: true"},
		{"a", good, object{"revoked": []string{"x"}}, "remove its identity"},
		{"a", good, object{"anchor": true, "revoked": []int{12}}, "quote what looks like a number"},
		{"a", good, object{"anchor": true, "max_depth": 0}, "max_depth"},
		{"a", good, object{"not_after": 20300101}, "Unix seconds"},
		{"a", good, object{"not_before": "2030-01-01", "not_after": "2029-01-01"}, "later"},
		{unverifiedSubject, good, nil, "report-only"},
		{"listed", strings.ToUpper(good), nil, "has this key already, at a.yaml:1"},
	} {
		var problems []string
		index([]format.Identity{listing("listed", good, nil, &problems), listing(c.subject, c.key, c.own, &problems)})
		if text := fmt.Sprint(problems); len(problems) != 1 || !strings.Contains(text, c.want) || strings.Contains(text, secret) {
			t.Errorf("%v gives %q, want %q", c.own, problems, c.want)
		}
	}
}
