package workload

import "testing"

func TestPermits(t *testing.T) {
	contexts := []string{"coder"}
	byToken := Entry{Issuer: "ci", Subject: "repo:acme/*", Claims: map[string]string{"ref": "main"}, WorkloadID: "job-*", Contexts: contexts}
	token := func(issuer, subject string, refs ...string) Proof {
		return Proof{Issuer: issuer, Name: subject, Claim: func(name string) []string { return map[string][]string{"ref": refs}[name] }}
	}
	byCertificate := func(pattern string) Entry { return Entry{Certificate: pattern, Contexts: contexts} }
	good := token("ci", "repo:acme/app", "dev", "main")
	for name, c := range map[string]struct {
		entry               Entry
		proof               Proof
		workloadID, context string
		want                bool
	}{
		"a matching token":            {byToken, good, "job-1", "coder", true},
		"another context":             {byToken, good, "job-1", "admin", false},
		"another workload id":         {byToken, good, "pod-1", "coder", false},
		"another issuer":              {byToken, token("other", "repo:acme/app", "main"), "job-1", "coder", false},
		"another subject":             {byToken, token("ci", "repo:rival/app", "main"), "job-1", "coder", false},
		"another claim":               {byToken, token("ci", "repo:acme/app", "dev"), "job-1", "coder", false},
		"a missing claim":             {byToken, token("ci", "repo:acme/app"), "job-1", "coder", false},
		"a certificate for a token":   {byToken, Proof{Name: "repo:acme/app"}, "job-1", "coder", false},
		"a token for a certificate":   {byCertificate("*"), good, "any", "coder", false},
		"a matching DNS name":         {byCertificate("*.acme.test"), Proof{Name: "a.acme.test"}, "any", "coder", true},
		"a URI that ends like a name": {byCertificate("*.acme.test"), Proof{Name: "spiffe://b/a.acme.test"}, "any", "coder", false},
		"any certificate":             {byCertificate("*"), Proof{Name: "spiffe://b/a"}, "any", "coder", true},
	} {
		if got := c.entry.Permits(c.proof, c.workloadID, c.context); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestCheck(t *testing.T) {
	contexts := []string{"coder"}
	for name, c := range map[string]struct {
		entry Entry
		valid bool
	}{
		"a token":                  {Entry{Issuer: "ci", Subject: "*", Contexts: contexts}, true},
		"a certificate":            {Entry{Certificate: "*", Contexts: contexts, TTLSeconds: 60}, true},
		"both":                     {Entry{Certificate: "*", Claims: map[string]string{}, Contexts: contexts}, false},
		"no subject":               {Entry{Issuer: "ci", Contexts: contexts}, false},
		"no context":               {Entry{Certificate: "*"}, false},
		"a token outlives its end": {Entry{Certificate: "*", Contexts: contexts, TTLSeconds: 60, MaxAgeSeconds: 59}, false},
	} {
		if err := c.entry.Check(); (err == nil) != c.valid {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
