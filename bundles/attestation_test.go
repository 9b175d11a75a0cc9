package bundles

import (
	"strings"
	"testing"
)

func TestWorkloadsSurviveAnArchive(t *testing.T) {
	bundle, err := tree{"contexts/c.yaml": granting("*"), "attestation.yaml": `
- {issuer: "https://cluster", subject: "agents:*", claims: {run: 7}, workload_id: pod-*, contexts: [c], agent_id: a, tenant_id: acme}
---
- {certificate: "*.Agents.example", contexts: [c], allowed_tool_patterns: [fs.*], ttl_seconds: 60, max_age_seconds: 600}
`}.load(t)
	must(t, err)
	archive, err := bundle.Build(BuildOptions{})
	must(t, err)
	unpacked, err := Unpack(archive)
	must(t, err)
	const want = `[{"issuer":"https://cluster","subject":"agents:*","claims":{"run":"7"},"workload_id":"pod-*",` +
		`"contexts":["c"],"agent_id":"a","tenant_id":"acme"},` +
		`{"certificate":"*.agents.example","contexts":["c"],"allowed_tool_patterns":["fs.*"],"ttl_seconds":60,"max_age_seconds":600}]`
	for _, b := range []*Bundle{bundle, unpacked} {
		if got := asJSON(t, b.Workloads()); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestBadWorkloadEntries(t *testing.T) {
	const good = "- certificate: a.example\n  contexts: [c]\n"
	for _, c := range [][3]string{
		{"attestation.yaml", good + "  workload: x\n", `attestation.yaml:3: unknown field "workload"`},
		{"attestation.yaml", good + "  workload_id:\n", "attestation.yaml:3: workload_id has no value"},
		{"attestation.yaml", good + "  allowed_tool_patterns: []\n", "attestation.yaml:3: allowed_tool_patterns needs 1 to"},
		{"attestation.yaml", good + "  issuer: i\n", "attestation.yaml:1: a workload entry has"},
		{"attestation.yaml", good + "  ttl_seconds: 60\n  max_age_seconds: 6\n", "attestation.yaml:1: max_age_seconds"},
		{"attestation.yaml", "- issuer: i\n  contexts: [c]\n", `attestation.yaml:1: a workload entry needs "issuer" and "subject"`},
		{"attestation.yaml", "- {issuer: i, subject: s, contexts: [c], claims: {repo: }}\n", "attestation.yaml:1: a claim's pattern"},
		{"attestation.yaml", "- {issuer: i, subject: s, contexts: []}\n", `attestation.yaml:1: "contexts" is empty`},
		{"attestation.yaml", "- {certificate: CN=a, contexts: [c]}\n", "the subject is not read"},
		{"attestation.yaml", "- certificate: a\n  contexts:\n    - c\n    - ownd\n",
			`attestation.yaml:4: the bundle has no SecurityContext "ownd"; did you mean`},
		{"attestation.yaml", "- {certificate: a, contexts: [owned]}\n", `serves only the tenant "acme"`},
		{"attestation.yml", good, `did you mean "attestation.yaml"`},
		{"workloads.yaml", good, "move them to attestation.yaml"},
	} {
		_, err := tree{
			"contexts/c.yaml":     granting("*"),
			"contexts/owned.yaml": "name: owned\ntenant_id: acme\ncapabilities: []\n",
			c[0]:                  c[1],
		}.load(t)
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s\ngot %v, want %s", c[1], err, c[2])
		}
	}
}
