package openbao

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

var signingTypes = []string{"ed25519", "ecdsa-p256", "rsa-2048", "rsa-3072", "rsa-4096"}

// Key is a Transit signing key as it was when it was read.
type Key struct {
	Latest int
	// Oldest is min_decryption_version. The server no longer verifies, or shows, the versions below it.
	Oldest int
	// Versions has a signer for each version from Oldest to Latest.
	Versions map[int]*Signer
}

func (c *Client) transitPath(operation, name string) string {
	return c.config.TransitMount + "/" + operation + "/" + name
}

// Key reads the public halves of an Ed25519, P-256 or RSA key.
func (c *Client) Key(ctx context.Context, name string) (*Key, error) {
	var data struct {
		Type    string
		Derived bool
		Latest  int `json:"latest_version"`
		Oldest  int `json:"min_decryption_version"`
		// A symmetric key has a number for each version.
		Keys map[int]any
	}
	if strings.Contains(name, "/") {
		return nil, fmt.Errorf("%w: the name of a Transit key has no slash, and %q has; give the mount apart", errUnsuitable, name)
	}
	err := c.call(ctx, c.transitPath("keys", name), nil, &data)
	for err == nil && c.awaitsVersion(name, data.Latest) && periodic.Sleep(ctx, standbyPoll) {
		data.Keys = nil
		err = c.call(ctx, c.transitPath("keys", name), nil, &data)
	}
	switch {
	case hasStatus(err, http.StatusNotFound):
		return nil, fmt.Errorf("%w; make the key with `bao write %s type=ed25519`", err, c.transitPath("keys", name))
	case err != nil:
		return nil, err
	case !slices.Contains(signingTypes, data.Type):
		return nil, fmt.Errorf("%w's key %q has the type %.40q; want one of %s", errUnsuitable, name, data.Type, strings.Join(signingTypes, ", "))
	case data.Derived:
		return nil, fmt.Errorf("%w's key %q is derived, so it has no one public key", errUnsuitable, name)
	}
	key := &Key{Latest: data.Latest, Oldest: data.Oldest, Versions: map[int]*Signer{}}
	for version, entry := range data.Keys {
		fields, _ := entry.(map[string]any)
		text, _ := fields["public_key"].(string)
		public := parsePublic(text)
		if public == nil {
			return nil, fmt.Errorf("%w's key %q has no readable public key at version %d", errUnsuitable, name, version)
		}
		key.Versions[version] = &Signer{client: c, name: name, version: version, public: public}
	}
	return key, nil
}

func parsePublic(text string) crypto.PublicKey {
	if block, _ := pem.Decode([]byte(text)); block != nil {
		if public, err := x509.ParsePKIXPublicKey(block.Bytes); err == nil {
			return public
		}
	} else if raw, err := base64.StdEncoding.DecodeString(text); err == nil && len(raw) == ed25519.PublicKeySize {
		return ed25519.PublicKey(raw)
	}
	return nil
}

// Signer returns one version of a key. Version 0 is the one that is latest now.
func (c *Client) Signer(ctx context.Context, name string, version int) (*Signer, error) {
	key, err := c.Key(ctx, name)
	if err != nil {
		return nil, err
	}
	if version == 0 {
		version = key.Latest
	}
	if key.Versions[version] == nil {
		return nil, fmt.Errorf("%w's key %q has versions %d to %d, and not %d", errUnsuitable, name, key.Oldest, key.Latest, version)
	}
	return key.Versions[version], nil
}

// Rotate adds a version to a key. [Client.Key] then waits a moment for a standby to show it.
func (c *Client) Rotate(ctx context.Context, name string) error {
	var data struct {
		Latest int `json:"latest_version"`
	}
	if err := c.call(ctx, c.transitPath("keys", name)+"/rotate", struct{}{}, &data); err != nil {
		return err
	}
	c.rotated.Store(&rotation{name, data.Latest, time.Now()})
	return nil
}

// rotation is the last version that this client has made.
type rotation struct {
	name    string
	version int
	at      time.Time
}

func (c *Client) awaitsVersion(name string, latest int) bool {
	r := c.rotated.Load()
	return r != nil && r.name == name && latest < r.version && time.Since(r.at) < c.standbyLag()
}

// KeyPath returns a key's path, with its namespace.
func (c *Client) KeyPath(name string) string {
	return strings.TrimPrefix(strings.Trim(c.config.Namespace, "/")+"/"+c.transitPath("keys", name), "/")
}
