// Package bearer verifies the JWTs with which operators and workloads prove who they are.
// SEAL's own tokens are package envelope's, and never pass here.
package bearer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	maxTokenBytes = 32 << 10
	clockSkew     = 30 * time.Second
)

// Issuer is a trusted signer of tokens.
type Issuer struct {
	// Name is the tokens' iss. A SPIFFE trust domain, as in spiffe://example.org, stands for
	// the tokens whose sub lies in it, since a JWT-SVID need not have an iss.
	Name string
	Keys envelope.KeySource
}

func (i Issuer) isIssuerOf(claims Claims) bool {
	if strings.HasPrefix(i.Name, jwks.SPIFFEScheme) {
		return strings.HasPrefix(claims.Text("sub"), i.Name+"/")
	}
	return claims.Text("iss") == i.Name
}

// Verifier accepts the tokens that its issuers made for one audience.
type Verifier struct {
	Issuers  []Issuer
	Audience string
}

// FromHeader returns a request's bearer token, or "".
func FromHeader(header http.Header) string {
	scheme, token, _ := strings.Cut(header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// Verify returns the claims of a good token and the name of its issuer.
// The error is fit for the sender, and contains no part of the token but its issuer.
func (v *Verifier) Verify(ctx context.Context, token string, now time.Time) (claims Claims, issuer string, err error) {
	if len(token) > maxTokenBytes {
		return nil, "", fmt.Errorf("the token is longer than %d bytes", maxTokenBytes)
	}
	parser := jwt.NewParser(
		jwt.WithValidMethods(jwks.Algorithms), jwt.WithStrictDecoding(), jwt.WithJSONNumber(),
		jwt.WithAudience(v.Audience), jwt.WithExpirationRequired(), jwt.WithIssuedAt(),
		jwt.WithLeeway(clockSkew), jwt.WithTimeFunc(func() time.Time { return now }))
	claims = Claims{}
	var keyErr error
	_, err = parser.ParseWithClaims(token, jwt.MapClaims(claims), func(parsed *jwt.Token) (any, error) {
		var keys jwt.VerificationKeySet
		issuer, keys, keyErr = v.keysFor(ctx, parsed, claims)
		return keys, keyErr
	})
	switch {
	case keyErr != nil:
		return nil, "", keyErr
	case err != nil:
		return nil, "", v.explain(err)
	case claims["exec_id"] != nil && claims["scp"] != nil:
		return nil, "", errors.New("the token is a SEAL security token, which only goes in envelopes")
	}
	return claims, issuer, nil
}

func (v *Verifier) keysFor(ctx context.Context, token *jwt.Token, claims Claims) (name string, keys jwt.VerificationKeySet, err error) {
	if _, critical := token.Header["crit"]; critical {
		return "", keys, errors.New("the token's header has crit, and no extension is supported")
	}
	id, _ := token.Header["kid"].(string)
	for _, issuer := range v.Issuers {
		if !issuer.isIssuerOf(claims) {
			continue
		}
		keys = matchingKeys(issuer.Keys, token.Method.Alg(), id)
		if len(keys.Keys) == 0 {
			issuer.Keys.Refresh(ctx)
			keys = matchingKeys(issuer.Keys, token.Method.Alg(), id)
		}
		if len(keys.Keys) == 0 {
			return "", keys, errors.New("no known key of the token's issuer fits its kid and alg; " +
				"the server's log says if the keys cannot be fetched")
		}
		return issuer.Name, keys, nil
	}
	return "", keys, fmt.Errorf("the token's issuer %s is not trusted here", seal.Quote(claims.Text("iss")))
}

func matchingKeys(source envelope.KeySource, algorithm, id string) (set jwt.VerificationKeySet) {
	for _, key := range source.Keys() {
		if key.Algorithm == algorithm && (id == "" || key.ID == "" || key.ID == id) {
			set.Keys = append(set.Keys, key.Public)
		}
	}
	return set
}

func (v *Verifier) explain(err error) error {
	switch {
	case errors.Is(err, jwt.ErrTokenMalformed):
		return errors.New("the token is not a JWT")
	case !errors.Is(err, jwt.ErrTokenInvalidClaims):
		return fmt.Errorf("the token needs a valid signature by its issuer: %s", jwks.AlgorithmNames)
	case errors.Is(err, jwt.ErrTokenExpired):
		return errors.New("the token has expired")
	case errors.Is(err, jwt.ErrTokenNotValidYet), errors.Is(err, jwt.ErrTokenUsedBeforeIssued):
		return errors.New("the token's iat or nbf lies in the future; check the issuer's clock")
	}
	return fmt.Errorf("the token needs an exp, and an aud that includes %s", seal.Quote(v.Audience))
}
