package operator

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// tokenFileName is the name of whoever has the state folder's token.
	tokenFileName = "operator.token"
	// oidcPrefix keeps a name from an identity provider apart from tokenFileName.
	oidcPrefix = "oidc:"
)

// ErrForbidden marks a good token that makes nobody an operator.
var ErrForbidden = errors.New("the token is valid, but")

// OIDC says whose tokens sign operators in, and how to read them. An empty Issuer turns it off.
type OIDC struct {
	Issuer, Audience string
	// JWKS is a file or a URL. Empty means the one that the issuer's discovery document names.
	JWKS                              string
	NameClaim, RoleClaim, TenantClaim string
	// TenantRoles are AdminRoles that count only together with a tenant.
	AdminRoles, TenantRoles, ReaderRoles []string
}

// SignIn turns bearer tokens into operators.
type SignIn struct {
	// Token is the state folder's, which opens everything.
	Token string
	OIDC  OIDC
	// Verifier is nil without OIDC.
	Verifier *bearer.Verifier
}

// Identify returns the operator who has token. The error is fit for the sender.
// With [ErrForbidden], the operator has a name and nothing else.
func (s *SignIn) Identify(ctx context.Context, token string, now time.Time) (Operator, error) {
	const advice = "send the content of the state folder's operator.token"
	switch {
	case token != "" && subtle.ConstantTimeCompare([]byte(token), []byte(s.Token)) == 1:
		return Operator{Name: tokenFileName}, nil
	case s.Verifier == nil:
		return Operator{}, errors.New(advice + " as a bearer token")
	case token == "":
		return Operator{}, errors.New(advice + ", or an OIDC token, as a bearer token")
	}
	claims, _, err := s.Verifier.Verify(ctx, token, now)
	if err != nil {
		return Operator{}, fmt.Errorf("%w; %s, or a valid OIDC token", err, advice)
	}
	return s.OIDC.read(claims)
}

func (c *OIDC) read(claims bearer.Claims) (Operator, error) {
	name := claims.Text(c.NameClaim)
	if err := principal.CheckName(name); err != nil {
		return Operator{}, fmt.Errorf("%w its claim %s, which names the operator, %w", ErrForbidden, seal.Quote(c.NameClaim), err)
	}
	named := Operator{Name: oidcPrefix + name}
	// A tenant that cannot be read must not turn into all tenants.
	tenant := claims.Text(c.TenantClaim)
	if _, present := claims.Find(c.TenantClaim); present && principal.CheckName(tenant) != nil {
		return named, fmt.Errorf("%w its claim %s must be the name of one tenant, or be left out", ErrForbidden, seal.Quote(c.TenantClaim))
	}
	claimed := claims.Values(c.RoleClaim)
	hasRole := func(roles []string) bool {
		return slices.ContainsFunc(claimed, func(role string) bool { return role != "" && slices.Contains(roles, role) })
	}
	switch {
	case hasRole(c.AdminRoles), hasRole(c.TenantRoles) && tenant != "":
		return Operator{Name: named.Name, Tenant: tenant}, nil
	case hasRole(c.TenantRoles):
		return named, fmt.Errorf("%w its role is a tenant's, and it has no claim %s", ErrForbidden, seal.Quote(c.TenantClaim))
	case hasRole(c.ReaderRoles):
		return Operator{Name: named.Name, Tenant: tenant, ReadOnly: true}, nil
	}
	return named, fmt.Errorf("%w its claim %s has no operator's role", ErrForbidden, seal.Quote(c.RoleClaim))
}
