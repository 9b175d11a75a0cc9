// Package remote moves bundle archives to and from HTTP services and OCI registries.
// None of its errors contains a credential, a URL's query or what the other side wrote.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

const (
	// MaxArchive bounds an archive as it travels.
	MaxArchive = 64 << 20
	// answerTimeout is the wait for headers, and transferTimeout for a whole request.
	answerTimeout   = 15 * time.Second
	transferTimeout = 2 * time.Minute
)

// ErrTooLarge is the error for an archive above [MaxArchive].
var ErrTooLarge = fmt.Errorf("the archive is larger than %d MiB", MaxArchive>>20)

// Access says how to reach a source.
type Access struct {
	// TokenFile is read for each fetch, so that it can be rotated. It wins over Token.
	Token, TokenFile string
	// Username makes the token a password.
	Username string
	// PlainHTTP reaches a registry without TLS.
	PlainHTTP bool
}

// Source is a place that contains one archive. It is for one goroutine, and prints without secrets.
type Source interface {
	fmt.Stringer
	// Fetch returns the archive and its tag, or a nil archive if the tag is still known.
	Fetch(ctx context.Context, known string) (archive []byte, tag string, err error)
}

// IsAddress tells a URL from a path.
func IsAddress(location string) bool { return strings.Contains(location, "://") }

// Open checks an http://, https:// or oci:// address. It does not connect.
func Open(address string, access Access) (Source, error) {
	if _, err := access.token(); err != nil {
		return nil, err
	}
	if strings.HasPrefix(address, ociScheme) {
		return OpenRegistry(address, access)
	}
	parsed, err := url.Parse(address)
	switch {
	case err != nil, parsed.Host == "", parsed.Scheme != "http" && parsed.Scheme != "https":
		return nil, errors.New("a bundle's address is http://HOST/PATH, https://HOST/PATH or oci://HOST/NAME:TAG")
	case parsed.User != nil:
		return nil, errUserInfo
	}
	return &service{address: parsed, access: access, client: newClient()}, nil
}

var errUserInfo = errors.New("a bundle's address must not hold credentials; put them in a token file or in PDP_BUNDLE_TOKEN")

func (a Access) token() (string, error) {
	if a.TokenFile == "" {
		return strings.TrimSpace(a.Token), nil
	}
	return outbound.ReadOptionalSecret("the bundle's token file", a.TokenFile)
}

func newClient() *http.Client {
	transport, _ := outbound.Transport("") // Only a CA file can make it fail.
	transport.ResponseHeaderTimeout = answerTimeout
	// A server that labels a .tar.gz as gzip-encoded must not get it unzipped on the way.
	transport.DisableCompression = true
	return &http.Client{Transport: transport, Timeout: transferTimeout, CheckRedirect: outbound.CheckRedirect}
}

func statusError(status int) error {
	hint := ""
	if status == http.StatusUnauthorized || status == http.StatusForbidden {
		hint = "; check the credentials"
	}
	return fmt.Errorf("the answer is %d %s%s", status, http.StatusText(status), hint)
}

// ReadArchive reads r to its end, within [MaxArchive].
func ReadArchive(r io.Reader) ([]byte, error) {
	archive, err := io.ReadAll(io.LimitReader(r, MaxArchive+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("the archive cannot be read to its end: %w", err)
	case len(archive) > MaxArchive:
		return nil, ErrTooLarge
	}
	return archive, nil
}
