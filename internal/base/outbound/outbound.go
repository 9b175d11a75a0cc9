// Package outbound has what the clients of other servers share: addresses, authorities, redirects and
// credentials in files. None of its errors contains a credential.
package outbound

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/certs"
)

const maxRedirects = 5

// ErrDowngrade refuses to follow a server out of TLS.
var ErrDowngrade = errors.New("it leads from HTTPS to plain HTTP")

// ParseURL accepts an http:// or https:// address without credentials.
func ParseURL(address string) (*url.URL, error) {
	parsed, err := url.Parse(address)
	switch {
	case err != nil, parsed.Hostname() == "", parsed.Scheme != "http" && parsed.Scheme != "https":
		return nil, errors.New("the address must start with https://HOST or http://HOST")
	case parsed.User != nil:
		return nil, errors.New("the address must not hold credentials")
	}
	return parsed, nil
}

// Exposed reports whether requests to an address leave this machine without TLS.
func Exposed(address *url.URL) bool { return address.Scheme != "https" && !OnThisMachine(address) }

// OnThisMachine reports whether an address is one of loopback.
func OnThisMachine(address *url.URL) bool {
	return address.Hostname() == "localhost" || net.ParseIP(address.Hostname()).IsLoopback()
}

// Shown formats an address for a log or a message. It leaves out the query, which can be a credential.
func Shown(address *url.URL) string {
	return address.Scheme + "://" + address.Host + address.EscapedPath()
}

// NoRedirect makes an [http.Client] follow no redirect, which could take its credential to another host.
func NoRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// CheckRedirect is for an [http.Client]. It keeps credentials with the host that they are for.
func CheckRedirect(next *http.Request, before []*http.Request) error {
	switch {
	case len(before) > maxRedirects:
		return fmt.Errorf("more than %d redirects", maxRedirects)
	case before[len(before)-1].URL.Scheme == "https" && next.URL.Scheme != "https":
		return fmt.Errorf("a redirect: %w", ErrDowngrade)
	case next.URL.Host != before[0].URL.Host:
		next.Header.Del("Authorization")
	}
	next.Header.Del("Referer") // It would contain the query.
	return nil
}

// Transport trusts the system's authorities, and those in the PEM file caFile if that is not empty.
func Transport(caFile string) (*http.Transport, error) {
	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, MaxIdleConnsPerHost: 16, MaxConnsPerHost: 64,
		IdleConnTimeout: time.Minute, TLSHandshakeTimeout: 10 * time.Second,
		DialContext: (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		// Without pings, every request would go into a connection whose other end has vanished.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 15 * time.Second, PingTimeout: 5 * time.Second},
	}
	if caFile == "" {
		return transport, nil
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	roots, err = certs.ExtendPool(roots, caFile)
	if err != nil {
		return nil, fmt.Errorf("the CA file: %w", err)
	}
	transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	return transport, nil
}

// Cause drops every URL from a client's error, since a query can be a credential.
func Cause(err error) error {
	for {
		failed, ok := errors.AsType[*url.Error](err)
		if !ok {
			return err
		}
		err = failed.Err
	}
}
