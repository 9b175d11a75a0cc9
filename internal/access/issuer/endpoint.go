package issuer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

const (
	fetchTimeout  = 10 * time.Second
	discoveryPath = "/.well-known/openid-configuration"
)

// endpoint is where another issuer publishes its keys.
type endpoint struct {
	address   *url.URL
	tokenFile string
	client    *http.Client
}

func newEndpoint(location string, options TrustOptions) (*endpoint, error) {
	address, err := outbound.ParseURL(location)
	if err == nil && options.Transport == nil {
		options.Transport, err = outbound.Transport(options.CAFile)
	}
	if err != nil {
		return nil, fmt.Errorf("trusted keys at a URL: %w", err)
	}
	client := &http.Client{Transport: options.Transport, Timeout: fetchTimeout, CheckRedirect: outbound.CheckRedirect}
	return &endpoint{address: address, tokenFile: options.TokenFile, client: client}, nil
}

func (e *endpoint) keySet(ctx context.Context) ([]byte, http.Header, error) {
	content, header, err := e.get(ctx, e.address)
	if err != nil || !strings.HasSuffix(e.address.Path, discoveryPath) {
		return content, header, err
	}
	var discovery struct {
		Keys string `json:"jwks_uri"`
	}
	if json.Unmarshal(content, &discovery) != nil || discovery.Keys == "" {
		return nil, nil, errors.New("the OpenID configuration has no jwks_uri")
	}
	address, err := outbound.ParseURL(discovery.Keys)
	if err == nil && e.address.Scheme == "https" && address.Scheme != "https" {
		err = outbound.ErrDowngrade
	}
	if err != nil {
		return nil, nil, fmt.Errorf("jwks_uri: %w", err)
	}
	return e.get(ctx, address)
}

func (e *endpoint) get(ctx context.Context, address *url.URL) ([]byte, http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, nil, outbound.Cause(err)
	}
	request.Header.Set("Accept", "application/jwk-set+json, application/json")
	if e.tokenFile != "" && address.Host == e.address.Host {
		token, err := outbound.ReadSecret(e.tokenFile)
		if err != nil {
			return nil, nil, fmt.Errorf("the token file: %w", err)
		}
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := e.client.Do(request) //nolint:bodyclose // readAndClose does.
	if err != nil {
		return nil, nil, outbound.Cause(err)
	}
	content, err := readAndClose(response.Body)
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("the answer is %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return content, response.Header, err
}
