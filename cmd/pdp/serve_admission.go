package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

// admissionFlags say who may have a session, and who may manage them.
type admissionFlags struct {
	node.Admission
	issuers []string
}

func (a *admissionFlags) register(groups *flagGroups) {
	sessions := groups.add("Sessions and attestation")
	sessions.DurationVar(&a.MaxSessionAge, "max-session-age", session.DefaultMaxAge,
		"the longest that a session lasts, however often it is refreshed")
	sessions.BoolVar(&a.SingleUseTokens, "single-use-jti", false, "accept each token for only one call")
	sessions.StringArrayVar(&a.issuers, "workload-issuer", nil,
		"trust workloads' JWTs from this `issuer`: 'ISS [jwks=FILE|URL] [ca=FILE] [token=FILE]' (repeatable)")
	sessions.StringVar(&a.WorkloadAudience, "workload-audience", "pdp",
		"require this `name` in the aud claim of workloads' JWTs")
	sessions.IntVar(&a.AttestRates.Address, "attest-rate", attest.DefaultAddressRate,
		"the most attestation `attempts` per minute from one address")
	sessions.IntVar(&a.AttestRates.Workload, "attest-workload-rate", attest.DefaultWorkloadRate,
		"the most attestation `attempts` per minute from one address for one workload id")

	operators := groups.add("Operators")
	oidc := &a.OIDC
	operators.StringVar(&oidc.Issuer, "oidc-issuer", "", "let operators sign in with JWTs whose iss is this `URL`")
	operators.StringVar(&oidc.Audience, "oidc-audience", "",
		"require this `name` in the aud claim of operators' tokens (required with --oidc-issuer)")
	operators.StringVar(&oidc.JWKS, "oidc-jwks", "",
		"the issuer's keys, in a `file` or at a URL (default: found by OIDC discovery)")
	operators.StringVar(&a.OIDCCAFile, "oidc-ca", "",
		"also trust the certificate authorities in this PEM `file` when fetching the issuer's keys")
	operators.StringVar(&oidc.NameClaim, "oidc-name-claim", "sub",
		"the `claim` that names an operator in the audit log")
	operators.StringVar(&oidc.RoleClaim, "oidc-role-claim", "roles",
		"the `claim` with an operator's roles; write a nested one as realm_access.roles")
	operators.StringVar(&oidc.TenantClaim, "oidc-tenant-claim", "tenant_id",
		"the `claim` that confines an operator to a tenant")
	operators.StringArrayVar(&oidc.AdminRoles, "oidc-admin-role", []string{"pdp:admin"},
		"a `role` that may read and make changes (repeatable)")
	operators.StringArrayVar(&oidc.TenantRoles, "oidc-tenant-role", []string{"pdp:tenant-admin"},
		"a `role` that may make changes, but only with a tenant claim and within that tenant (repeatable)")
	operators.StringArrayVar(&oidc.ReaderRoles, "oidc-reader-role", []string{"pdp:reader"},
		"a `role` that may only read (repeatable)")
}

func (a *admissionFlags) apply(config *node.Config) error {
	switch {
	case a.MaxSessionAge < time.Second || a.MaxSessionAge > session.MaxAgeSeconds*time.Second:
		return fmt.Errorf("--max-session-age must be from 1s to %dh", session.MaxAgeSeconds/3600)
	case a.AttestRates.Address < 1 || a.AttestRates.Workload < 1:
		return errors.New("--attest-rate and --attest-workload-rate must be at least 1")
	case a.WorkloadAudience == "":
		return errors.New("--workload-audience cannot be empty: a token made for another service would do here")
	}
	for _, text := range a.issuers {
		named, err := parseWorkloadIssuer(text)
		if err != nil {
			return fmt.Errorf("--workload-issuer %q: %w", text, err)
		}
		if slices.ContainsFunc(a.WorkloadIssuers, func(other node.WorkloadIssuer) bool { return other.Name == named.Name }) {
			return fmt.Errorf("--workload-issuer names %q twice", named.Name)
		}
		a.WorkloadIssuers = append(a.WorkloadIssuers, named)
	}
	config.Admission = a.Admission
	return a.checkOIDC()
}

func (a *admissionFlags) checkOIDC() error {
	switch oidc := &a.OIDC; {
	case oidc.Issuer == "" && oidc.Audience+oidc.JWKS+a.OIDCCAFile != "":
		return errors.New("the --oidc- flags need --oidc-issuer")
	case oidc.Issuer == "":
	case oidc.Audience == "":
		return errors.New("--oidc-issuer needs --oidc-audience: otherwise a token made for another service would sign in here")
	case oidc.JWKS == "" && !isWebAddress(oidc.Issuer):
		return errors.New("--oidc-issuer is no https:// address at which to discover its keys, so give --oidc-jwks")
	case oidc.NameClaim == "" || oidc.RoleClaim == "" || oidc.TenantClaim == "":
		return errors.New("--oidc-name-claim, --oidc-role-claim and --oidc-tenant-claim cannot be empty")
	}
	return nil
}

func isWebAddress(text string) bool {
	return strings.HasPrefix(text, "https://") || strings.HasPrefix(text, "http://")
}

// parseWorkloadIssuer splits at spaces, because commas separate the issuers in PDP_WORKLOAD_ISSUER.
// A value runs up to the next setting, so a path may hold spaces.
func parseWorkloadIssuer(text string) (named node.WorkloadIssuer, err error) {
	const form = "want 'ISS [jwks=FILE|URL] [ca=FILE] [token=FILE]'"
	settings := map[string]*string{"jwks": &named.JWKS, "ca": &named.Fetch.CAFile, "token": &named.Fetch.TokenFile}
	var last *string
	for word := range strings.FieldsSeq(text) {
		key, value, isSetting := strings.Cut(word, "=")
		switch setting := settings[key]; {
		case !isSetting && named.Name == "":
			named.Name = word
		case !isSetting && last != nil:
			*last += " " + word
		case named.Name == "" || setting == nil || *setting != "" || value == "":
			return named, errors.New(form)
		default:
			*setting = value
			last = setting
		}
	}
	switch {
	case named.Name == "":
		return named, errors.New(form)
	case named.JWKS == "" && !isWebAddress(named.Name):
		return named, errors.New("this is no https:// address at which to discover its keys, so add ' jwks=FILE|URL'")
	case strings.HasPrefix(named.Name, "spiffe://") && strings.Count(named.Name, "/") != 2:
		return named, errors.New("name the trust domain alone, as in spiffe://example.org")
	}
	return named, nil
}
