// Package workload is a bundle's map from workloads that have proved themselves to the contexts they may have.
package workload

import (
	"errors"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

// The bounds of what an entry may give a session.
const (
	MaxTTLSeconds   = 86400
	MaxAgeSeconds   = 30 * 86400
	MaxToolPatterns = 256
)

// Entry is one element of attestation.yaml. In its patterns * is any run of characters.
type Entry struct {
	// Issuer, Subject and Claims select tokens, or else Certificate selects certificates.
	Issuer      string            `json:"issuer,omitempty"`
	Subject     string            `json:"subject,omitempty"`
	Claims      map[string]string `json:"claims,omitempty"`
	Certificate string            `json:"certificate,omitempty"`
	// WorkloadID limits what the workload may call itself.
	WorkloadID string   `json:"workload_id,omitempty"`
	Contexts   []string `json:"contexts"`

	// AgentID replaces the proven name as the session's subject.
	AgentID       string   `json:"agent_id,omitempty"`
	Tenant        string   `json:"tenant_id,omitempty"`
	ToolPatterns  []string `json:"allowed_tool_patterns,omitempty"`
	TTLSeconds    int64    `json:"ttl_seconds,omitempty"`
	MaxAgeSeconds int64    `json:"max_age_seconds,omitempty"`
}

// Check refuses fields that do not go together.
func (e *Entry) Check() error {
	byToken := e.Issuer != "" || e.Subject != "" || e.Claims != nil
	switch {
	case byToken && e.Certificate != "":
		return errors.New(`a workload entry has "certificate", or "issuer" and "subject", not both; write two entries`)
	case e.Certificate == "" && (e.Issuer == "" || e.Subject == ""):
		return errors.New(`a workload entry needs "issuer" and "subject", or "certificate"`)
	case len(e.Contexts) == 0:
		return errors.New(`"contexts" is empty, so the entry gives nothing`)
	case e.MaxAgeSeconds != 0 && e.MaxAgeSeconds < e.TTLSeconds:
		return errors.New("max_age_seconds, the life of the session, cannot be less than ttl_seconds, that of each token")
	}
	return nil
}

// Proof is what a workload has proved.
type Proof struct {
	// Name is a token's subject, or one of a certificate's names.
	Name string
	// Issuer is empty for a certificate. Claim, which returns a claim's values, is then unused.
	Issuer string
	Claim  func(name string) []string
}

// Permits reports whether e lets this workload, calling itself workloadID, have the context.
func (e *Entry) Permits(who Proof, workloadID, context string) bool {
	if !slices.Contains(e.Contexts, context) || e.WorkloadID != "" && !pattern.Match(e.WorkloadID, workloadID) {
		return false
	}
	if who.Issuer == "" {
		// A pattern for DNS names must not match the tail of a URI.
		sameKind := e.Certificate == "*" || strings.Contains(e.Certificate, ":") == strings.Contains(who.Name, ":")
		return e.Certificate != "" && sameKind && pattern.Match(e.Certificate, who.Name)
	}
	for name, glob := range e.Claims {
		if !slices.ContainsFunc(who.Claim(name), func(value string) bool { return pattern.Match(glob, value) }) {
			return false
		}
	}
	return e.Issuer == who.Issuer && pattern.Match(e.Subject, who.Name)
}
