package adminclient

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/certs"
	"github.com/seal-pdp/seal-pdp/internal/base/socket"
)

// TLS is a client's side of TLS. Any field turns it on for an address that has no http(s):// of its own.
type TLS struct {
	// CA holds the authorities to trust in place of the system's.
	CA        string
	Cert, Key string
	// ServerName is the name to expect in the server's certificate, if not the address's host.
	ServerName string
}

// Reach returns a client, and the URL by which it reaches address: a URL, host:port,
// unix://SOCKET[:/PATH] or vsock://CID:PORT[/PATH]. A socket without a path gets defaultPath.
func Reach(address, defaultPath string, settings TLS) (*http.Client, string, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	scheme := "http://"
	if settings != (TLS{}) {
		config, err := settings.config()
		if err != nil {
			return nil, "", err
		}
		scheme, transport.TLSClientConfig = "https://", config
	}
	if place, path, ok := cutSocket(address); ok {
		target, err := socket.Parse(place)
		if err != nil {
			return nil, "", fmt.Errorf("%q: %w", address, err)
		}
		transport.Proxy = nil
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) { return target.Dial(ctx) }
		address = "localhost" + cmp.Or(path, defaultPath)
	}
	if !strings.Contains(address, "://") {
		address = scheme + address
	}
	switch parsed, err := url.Parse(address); {
	case err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https":
		return nil, "", errors.New("the address must be an http(s):// URL, host:port, unix://PATH or vsock://CID:PORT")
	case parsed.Scheme == "http" && scheme == "https://":
		return nil, "", errors.New("TLS flags were given, but the address starts with http://; write https://")
	}
	return &http.Client{Transport: transport}, address, nil
}

func cutSocket(address string) (place, path string, ok bool) {
	if rest, ok := strings.CutPrefix(address, "vsock://"); ok {
		at := strings.IndexByte(rest+"/", '/')
		return "vsock://" + rest[:at], rest[at:], true
	}
	rest, ok := strings.CutPrefix(address, "unix://")
	// The colon of a Windows drive does not end the socket's name.
	if at := strings.LastIndex(rest, ":/"); ok && at > 1 {
		return "unix://" + rest[:at], rest[at+1:], true
	}
	return address, "", ok
}

func (t TLS) config() (config *tls.Config, err error) {
	config = &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.ServerName}
	if t.CA != "" {
		config.RootCAs, err = certs.LoadPool(t.CA)
		if err != nil {
			return nil, err
		}
	}
	if t.Cert == "" && t.Key == "" {
		return config, nil
	}
	if t.Cert == "" || t.Key == "" {
		return nil, errors.New("--client-cert and --client-key go together")
	}
	pair, err := certs.LoadPair(t.Cert, t.Key)
	config.Certificates = []tls.Certificate{pair}
	return config, err
}
