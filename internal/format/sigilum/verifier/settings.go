// Package verifier is Sigilum's part in the decision path. It checks a request's signature, that its key has an
// approved claim, and that its nonce is new. It also serves the routes for claims and DID documents.
package verifier

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

// Name is the format's name in a route and in an identity.
const Name = "sigilum"

// Definition joins the format to this module's decision point.
var Definition = &format.Definition{
	Name:           Name,
	IdentityFields: []string{"namespace", "service", "on_behalf_of"},
	Index:          indexSigners,
}

const minWebhookSecret = 16

// Settings are what the operator chooses.
type Settings struct {
	Origins, ServiceKeys                              []string
	Registry, IdentityFile, CAFile, WebhookSecretFile string
	// ApprovedClaims, if not nil, are the only approved claims. They serve a program that has no admin routes.
	ApprovedClaims []Claim
}

// Start is the format's [format.Starter].
func (s *Settings) Start(host format.Host) (format.Verifier, error) {
	v := &verifier{Authenticator: sigilum.NewAuthenticator(), host: host}
	for _, text := range s.Origins {
		o, err := parseOrigin(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", originSetting(), err)
		}
		v.origins = append(v.origins, o)
	}
	if v.origins == nil {
		host.Log.Warn("every Sigilum request will be refused, since " + originSetting() + " names no host that agents may sign for")
	}
	if s.ApprovedClaims != nil {
		claims, err := newFixedClaims(s.ApprovedClaims)
		v.claims = claims
		return v, err
	}
	if s.Registry == "" {
		if len(s.ServiceKeys) > 0 || s.IdentityFile+s.CAFile+s.WebhookSecretFile != "" {
			return nil, errors.New("--sigilum-registry-* and --sigilum-webhook-secret-file need --sigilum-registry")
		}
		v.ledger = newLedger(host)
		v.claims = v.ledger
		return v, nil
	}
	var err error
	v.webhookSecret, err = s.webhookSecret()
	if err != nil {
		return nil, fmt.Errorf("--sigilum-webhook-secret-file: %w", err)
	}
	v.registry, err = s.openRegistry()
	if err != nil {
		return nil, err
	}
	v.claims, v.registry.log = v.registry, host.Log
	v.registry.start()
	return v, nil
}

func (s *Settings) webhookSecret() ([]byte, error) {
	if s.WebhookSecretFile == "" {
		return nil, nil
	}
	secret, err := outbound.ReadSecret(s.WebhookSecretFile)
	if err == nil && len(secret) < minWebhookSecret {
		err = fmt.Errorf("the secret must have at least %d characters", minWebhookSecret)
	}
	return []byte(secret), err
}

func (s *Settings) openRegistry() (r *registry, err error) {
	r = &registry{feeds: map[string]*feed{}}
	r.address, err = outbound.ParseURL(s.Registry)
	switch {
	case err != nil:
		return nil, fmt.Errorf("--sigilum-registry: %w", err)
	case outbound.Exposed(r.address):
		return nil, errors.New("--sigilum-registry must use https://, since whoever can change its answers can approve keys")
	case s.IdentityFile == "" || len(s.ServiceKeys) == 0:
		return nil, errors.New("--sigilum-registry needs --sigilum-registry-identity and --sigilum-registry-key")
	}
	r.identity, err = sigilum.LoadIdentity(s.IdentityFile)
	if err != nil {
		return nil, fmt.Errorf("--sigilum-registry-identity: %w", err)
	}
	for _, pair := range s.ServiceKeys {
		service, file, paired := strings.Cut(pair, "=")
		// The value is not repeated, since it may be the key itself.
		if !paired || sigilum.CheckService(service) != nil || r.feeds[service] != nil {
			return nil, errors.New("--sigilum-registry-key must be SERVICE=FILE, once for each service")
		}
		if _, err := outbound.ReadSecret(file); err != nil {
			return nil, fmt.Errorf("--sigilum-registry-key: the file: %w", err)
		}
		r.feeds[service] = newFeed(service, file)
	}
	transport, err := outbound.Transport(s.CAFile)
	if err != nil {
		return nil, fmt.Errorf("--sigilum-registry-ca: %w", err)
	}
	// A redirect would carry the service's key elsewhere.
	r.client = &http.Client{Transport: transport, CheckRedirect: outbound.NoRedirect}
	return r, nil
}
