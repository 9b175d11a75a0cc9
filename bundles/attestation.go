package bundles

import (
	"errors"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/rego"
)

const attestationName = "attestation.yaml"

var workloadFields = []string{
	"contexts", "issuer", "subject", "claims", "certificate", "workload_id",
	"agent_id", "tenant_id", "allowed_tool_patterns", "ttl_seconds", "max_age_seconds",
}

// Workloads returns the entries of attestation.yaml, which must not be modified.
//
// Internal: for pdp's own commands.
func (b *Bundle) Workloads() []workload.Entry { return b.workloads }

// attestation is what the loader has read of attestation.yaml.
type attestation struct {
	file    string
	entries []workload.Entry
	// named holds each mention of a context, to be checked once all contexts are read.
	named []namedContext
}

type namedContext struct {
	name   *node
	tenant string
}

func (l *loader) workloads(list *node) {
	// The first matching entry wins, and entries in two files have no order.
	if first := l.attestation.file; first != "" && first != l.file {
		l.fail(list, "workloads are already listed in %s; keep them in one place", first)
		return
	}
	l.attestation.file = l.file
	for _, n := range l.elements(list, "the workloads") {
		l.attestation.entries = append(l.attestation.entries, l.workload(n))
	}
}

func (l *loader) workload(n *node) (entry workload.Entry) {
	var contexts []*node
	problems := len(l.problems)
	for field, value := range l.fields(n, "a workload entry", workloadFields, 1) {
		switch field {
		case "contexts":
			contexts = l.elements(value, field)
			entry.Contexts = l.entries(value, field, identityName)
		case "issuer":
			entry.Issuer, _ = l.entry(value, field, issuerName)
		case "subject":
			entry.Subject, _ = l.entry(value, field, identityName)
		case "claims":
			entry.Claims = l.requiredClaims(value)
		case "certificate":
			entry.Certificate, _ = l.entry(value, field, certificateName)
		case "workload_id":
			entry.WorkloadID, _ = l.entry(value, field, identityName)
		case "agent_id":
			entry.AgentID, _ = l.entry(value, field, identityName)
		case "tenant_id":
			entry.Tenant = l.label(value, field)
		case "allowed_tool_patterns":
			entry.ToolPatterns = l.sessionPatterns(value, field)
		case "ttl_seconds":
			entry.TTLSeconds = l.count(value, field, workload.MaxTTLSeconds)
		case "max_age_seconds":
			entry.MaxAgeSeconds = l.count(value, field, workload.MaxAgeSeconds)
		}
	}
	// A blank condition is an error: a template that left it empty must not remove the restriction.
	for key, value := range members(n) {
		if isNull(value) && slices.Contains(workloadFields[1:], key.Value) {
			l.fail(key, "%s has no value; give it one or leave it out", key.Value)
		}
	}
	if len(l.problems) > problems {
		return entry
	}
	if err := entry.Check(); err != nil {
		l.fail(n, "%v", err)
	}
	for _, name := range contexts {
		l.attestation.named = append(l.attestation.named, namedContext{name, entry.Tenant})
	}
	return entry
}

func (l *loader) requiredClaims(n *node) map[string]string {
	claims := map[string]string{}
	if l.is(n, mapping, "claims") {
		for name, pattern := range members(n) {
			claims[l.label(name, "a claim's name")], _ = l.entry(pattern, "a claim's pattern", identityName)
		}
	}
	return claims
}

func (l *loader) sessionPatterns(n *node, what string) (patterns []string) {
	for _, element := range l.elements(n, what) {
		patterns = append(patterns, l.pattern(element, what+" entry", toolPattern))
	}
	if n.Kind == sequence && (len(patterns) == 0 || len(patterns) > workload.MaxToolPatterns) {
		l.fail(n, "%s needs 1 to %d patterns; leave it out to allow what the context does", what, workload.MaxToolPatterns)
	}
	return patterns
}

func identityName(name string) (string, error) {
	if err := principal.CheckName(name); err != nil {
		return "", errors.New("it " + err.Error())
	}
	return name, nil
}

func issuerName(name string) (string, error) {
	if strings.Contains(name, "*") {
		return "", errors.New("it is the name of one of the server's workload issuers, not a pattern")
	}
	return identityName(name)
}

// certificateName lowers the case of a DNS name, as is done to a certificate's.
func certificateName(name string) (string, error) {
	if strings.Contains(name, ":") {
		return identityName(name)
	}
	if strings.ContainsAny(name, "=/@ ") {
		return "", errors.New("it must be a URI or DNS name among the certificate's alternative names; the subject is not read")
	}
	return identityName(strings.ToLower(name))
}

// checkWorkloads refuses entries that name a context which could never serve them.
func (l *loader) checkWorkloads(policy *rego.Policy) {
	l.file = l.attestation.file
	for _, named := range l.attestation.named {
		name := named.name.Value
		switch context, ok := policy.Context(name); {
		case !ok:
			l.fail(named.name, "the bundle has no SecurityContext %.80q%s", name, nearmiss.Hint(name, policy.ContextNames()))
		case context.TenantID != "" && context.TenantID != named.tenant:
			l.fail(named.name, "SecurityContext %.80q serves only the tenant %.80q; give this entry that tenant_id", name, context.TenantID)
		}
	}
}
