package envelope

import (
	"math"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// lastUnixSecond ends the year 9999.
const lastUnixSecond = 253402300799

// Claims is what a security token says.
type Claims struct {
	Subject   string // sub
	Context   string // scp
	Workload  string // wid
	Execution string // exec_id
	ID        string // jti
	Tenant    string // tenant_id, or empty
	IssuedAt  time.Time
	ExpiresAt time.Time
	// All holds every claim, these included.
	All jsontree.Value
}

func (v *TokenVerifier) readClaims(text string, signer trustedKey) (*verifiedToken, error) {
	all, err := jsontree.Parse(text)
	if err != nil || all.Kind() != jsontree.Object {
		return nil, tokenRefusal("token_claims", "the security token's claims must be one JSON object, in UTF-8, with no repeated name")
	}
	read := claimReader{all: all}
	token := &verifiedToken{signer: signer, claims: Claims{
		Subject:   read.name("sub"),
		Context:   read.name("scp"),
		Workload:  read.name("wid"),
		Execution: read.name("exec_id"),
		ID:        read.name("jti"),
		IssuedAt:  read.instant("iat"),
		ExpiresAt: read.instant("exp"),
		All:       all,
	}}
	if tenant := all.Get("tenant_id"); tenant.IsSet() && tenant.Raw() != `""` {
		token.claims.Tenant = read.name("tenant_id")
	}
	if all.Get("nbf").IsSet() {
		token.notBefore = read.instant("nbf")
	}
	issuer, audience := v.options.Issuer, v.options.Audience
	switch {
	case read.err != nil:
		return nil, read.err
	case token.claims.ExpiresAt.Sub(token.claims.IssuedAt) > maxTokenLifetime:
		return nil, tokenRefusal("token_lifetime", "the security token's exp is more than 24 hours after its iat")
	case issuer != "" && all.Get("iss").Text() != issuer:
		return nil, tokenRefusal("token_issuer", "the security token's iss must be %s", seal.Quote(issuer))
	case audience != "" && all.Get("aud").Text() != audience && !listHas(all.Get("aud"), audience):
		return nil, tokenRefusal("token_audience", "the security token's aud must include %s", seal.Quote(audience))
	}
	return token, nil
}

// claimReader reads required claims and keeps the first fault.
type claimReader struct {
	all jsontree.Value
	err error
}

func (r *claimReader) fail(claim, fault string) {
	if r.err == nil {
		r.err = tokenRefusal("token_claims", "the security token's claim '%s' %s", claim, fault)
	}
}

func (r *claimReader) get(claim string, kind jsontree.Kind) jsontree.Value {
	value := r.all.Get(claim)
	if !value.IsSet() {
		r.fail(claim, "is missing")
	} else if value.Kind() != kind {
		r.fail(claim, "must be "+kind.String())
	}
	return value
}

func (r *claimReader) name(claim string) string {
	text := r.get(claim, jsontree.String).Text()
	if err := principal.CheckName(text); err != nil {
		r.fail(claim, err.Error())
	}
	return text
}

func (r *claimReader) instant(claim string) time.Time {
	seconds, err := strconv.ParseFloat(r.get(claim, jsontree.Number).Raw(), 64)
	if err != nil || seconds < 0 || seconds > lastUnixSecond {
		r.fail(claim, "must be a time in Unix seconds")
		return time.Time{}
	}
	whole, fraction := math.Modf(seconds)
	return time.Unix(int64(whole), int64(fraction*float64(time.Second)))
}

func listHas(list jsontree.Value, text string) bool {
	for element := range list.Elements() {
		if element.Text() == text {
			return true
		}
	}
	return false
}
