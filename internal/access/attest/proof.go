package attest

import (
	"cmp"
	"context"
	"crypto/tls"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/seal"
)

// identify returns the names that an attempt has proved. If it has a token, its certificate is ignored,
// since that may be that of a proxy.
func (v *Service) identify(ctx context.Context, attempt *Attempt) ([]workload.Proof, error) {
	if attempt.Token == "" {
		return certificateProofs(attempt.TLS), nil
	}
	claims, issuer, err := v.options.Tokens.Verify(ctx, attempt.Token, v.options.Now())
	if err != nil {
		return nil, refusal("workload_token", "the workload's token was refused: %v", err)
	}
	if err := principal.CheckName(claims.Text("sub")); err != nil {
		return nil, refusal("workload_token", "the workload's token was refused: its sub %v", err)
	}
	return []workload.Proof{{Name: claims.Text("sub"), Issuer: issuer, Claim: claims.Values}}, nil
}

// certificateProofs reads only a certificate that the listener has verified.
func certificateProofs(connection *tls.ConnectionState) (names []workload.Proof) {
	if connection == nil || len(connection.VerifiedChains) == 0 {
		return nil
	}
	leaf := connection.VerifiedChains[0][0]
	for _, uri := range leaf.URIs {
		names = append(names, workload.Proof{Name: uri.String()})
	}
	for _, host := range leaf.DNSNames {
		// crypto/x509 lets any ASCII pass as a DNS name, and one must not pose as a URI.
		if !strings.ContainsAny(host, ":/") {
			names = append(names, workload.Proof{Name: strings.ToLower(host)})
		}
	}
	return slices.DeleteFunc(names, func(who workload.Proof) bool { return principal.CheckName(who.Name) != nil })
}

// permit completes asked from the first entry that permits it, and reports whether there is one.
func (v *Service) permit(proofs []workload.Proof, asked *session.Registration) bool {
	for _, entry := range v.options.Workloads() {
		for _, who := range proofs {
			if !entry.Permits(who, asked.Workload, asked.Context) {
				continue
			}
			terms := Terms{
				Subject:       cmp.Or(entry.AgentID, who.Name),
				Tenant:        entry.Tenant,
				ToolPatterns:  entry.ToolPatterns,
				TTLSeconds:    entry.TTLSeconds,
				MaxAgeSeconds: entry.MaxAgeSeconds,
			}
			terms.applyTo(asked)
			asked.Proof, asked.Detail = "workload_token", describe(who)+" "+asked.Detail
			if who.Issuer == "" {
				asked.Proof = "client_certificate"
			}
			return true
		}
	}
	return false
}

func describe(who workload.Proof) string {
	if who.Issuer == "" {
		return "the certificate for " + seal.Quote(who.Name)
	}
	return "the subject " + seal.Quote(who.Name) + " of issuer " + seal.Quote(who.Issuer)
}
