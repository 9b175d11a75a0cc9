package node

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
)

// Admission says who may have a session or manage them, and for how long.
type Admission struct {
	MaxSessionAge   time.Duration
	SingleUseTokens bool

	WorkloadIssuers  []WorkloadIssuer
	WorkloadAudience string
	AttestRates      attest.Rates

	OIDC operator.OIDC
	// OIDCCAFile contains further authorities for the identity provider.
	OIDCCAFile string
}

// WorkloadIssuer is a signer of workloads' JWTs. An empty JWKS is found by OpenID discovery.
type WorkloadIssuer struct {
	Name, JWKS string
	Fetch      issuer.TrustOptions
}

func (n *Node) openAdmission() error {
	n.OwnTokens = envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{n.Signer}})

	n.Operators = &operator.SignIn{Token: n.Dir.OperatorToken(), OIDC: n.OIDC}
	if n.OIDC.Issuer != "" {
		provider, err := n.trustIssuer("oidc-issuer", n.OIDC.Issuer, n.OIDC.JWKS, issuer.TrustOptions{CAFile: n.OIDCCAFile})
		if err != nil {
			return fmt.Errorf("--oidc-issuer: %w", err)
		}
		n.Operators.Verifier = &bearer.Verifier{Issuers: []bearer.Issuer{provider}, Audience: n.OIDC.Audience}
	}

	tokens := &bearer.Verifier{Audience: n.WorkloadAudience}
	for _, named := range n.WorkloadIssuers {
		trusted, err := n.trustIssuer("workload-issuer", named.Name, named.JWKS, named.Fetch)
		if err != nil {
			return fmt.Errorf("--workload-issuer %s: %w", named.Name, err)
		}
		tokens.Issuers = append(tokens.Issuers, trusted)
	}
	n.Attestation = attest.New(attest.Options{
		Sessions: n.Sessions, Records: n.Records, Audit: n.Audit, Tokens: tokens, Rates: n.AttestRates,
		Workloads: func() []workload.Entry { return n.Bundles.Current().Workloads() },
	})
	n.closers = append(n.closers, n.Attestation.Close)
	return nil
}

func (n *Node) trustIssuer(flag, name, location string, fetch issuer.TrustOptions) (bearer.Issuer, error) {
	if domain, isSPIFFE := strings.CutPrefix(name, jwks.SPIFFEScheme); isSPIFFE {
		fetch.TrustDomain = domain
	}
	keys, err := n.trust(flag, cmp.Or(location, strings.TrimSuffix(name, "/")+"/.well-known/openid-configuration"), fetch)
	return bearer.Issuer{Name: name, Keys: keys}, err
}
