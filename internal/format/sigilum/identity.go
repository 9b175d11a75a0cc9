package sigilum

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/seal"
)

const identityVersion = 1

// Identity is an agent's private key and its certificate. It is safe for concurrent use.
type Identity struct {
	private     ed25519.PrivateKey
	certificate Certificate
}

// identityFile is identity.json as Sigilum's SDKs keep it.
type identityFile struct {
	Version     int         `json:"version"`
	Namespace   string      `json:"namespace"`
	DID         string      `json:"did"`
	KeyID       string      `json:"keyId"`
	PublicKey   string      `json:"publicKey"`
	PrivateKey  string      `json:"privateKey"`
	Certificate Certificate `json:"certificate"`
	CreatedAt   string      `json:"createdAt"`
	UpdatedAt   string      `json:"updatedAt"`
}

// NewIdentity makes a key and certifies it for a namespace until expires. The zero time is for ever.
func NewIdentity(namespace string, expires time.Time) (*Identity, error) {
	if err := CheckNamespace(namespace); err != nil {
		return nil, err
	}
	public, private := signkey.NewPair()
	c := Certificate{
		Version: certificateVersion, Namespace: namespace, DID: DIDPrefix + namespace, KeyID: KeyIDOf(namespace, public),
		PublicKey: EncodeKey(public), IssuedAt: time.Now().UTC().Format(time.RFC3339),
	}
	if !expires.IsZero() {
		c.ExpiresAt = new(expires.UTC().Format(time.RFC3339))
	}
	c.Proof.Alg, c.Proof.Sig = algorithm, base64.RawURLEncoding.EncodeToString(ed25519.Sign(private, c.text()))
	if err := c.check(); err != nil {
		return nil, err
	}
	return &Identity{private, c}, nil
}

// LoadIdentity reads an identity.json, such as Sigilum's SDKs write.
func LoadIdentity(path string) (*Identity, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	id, err := parseIdentity(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return id, nil
}

func parseIdentity(raw []byte) (*Identity, error) {
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, err
	}
	var file identityFile
	if err := statedir.DecodeVersioned("the identity", text, identityVersion, &file); err != nil {
		return nil, err
	}
	c := &file.Certificate
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("the certificate is not valid: %w", err)
	}
	seed, err := base64.StdEncoding.DecodeString(file.PrivateKey)
	if err != nil || len(seed) != ed25519.SeedSize {
		return nil, errors.New("'privateKey' is not 32 bytes in Base64")
	}
	private := ed25519.NewKeyFromSeed(seed)
	if !c.key.Equal(private.Public()) || file.Namespace != c.Namespace || file.PublicKey != c.PublicKey || file.KeyID != c.KeyID {
		return nil, errors.New("the certificate is for another key or namespace than the rest of the file")
	}
	return &Identity{private, *c}, nil
}

// Save writes an identity.json that only its owner can read, in place of any file at path.
func (id *Identity) Save(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	c := id.certificate
	return fileio.ReplaceIndented(path, identityFile{
		Version: identityVersion, Namespace: c.Namespace, DID: c.DID, KeyID: c.KeyID, PublicKey: c.PublicKey,
		PrivateKey: base64.StdEncoding.EncodeToString(id.private.Seed()), Certificate: c, CreatedAt: c.IssuedAt, UpdatedAt: c.IssuedAt,
	})
}

// PublicKey returns the key as a claim names it.
func (id *Identity) PublicKey() string { return id.certificate.PublicKey }

// KeyID returns the name under which policy and the audit log know the key.
func (id *Identity) KeyID() string { return id.certificate.KeyID }

// Namespace returns the namespace that the certificate is for.
func (id *Identity) Namespace() string { return id.certificate.Namespace }

// CheckExpiry refuses an identity whose certificate has expired.
func (id *Identity) CheckExpiry(now time.Time) error { return id.certificate.checkExpiry(now) }

// SignOptions are all optional.
type SignOptions struct {
	// Subject is on whose behalf the agent calls. The default is the namespace.
	Subject string
	// AgentID names the agent. Of Sigilum's own verifiers, only those in Go accept it.
	AgentID string
	// Created is now by default, and Nonce a new UUID.
	Created time.Time
	Nonce   string
}

// Sign returns the headers to add to a request. The URL must be spelt as it will be sent.
func (id *Identity) Sign(method, url string, body []byte, options SignOptions) (http.Header, error) {
	target, err := signableTarget(url)
	if err != nil {
		return nil, err
	}
	c := &id.certificate
	cert, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	p := &Profile{
		Namespace: c.Namespace, Subject: cmp.Or(options.Subject, c.Namespace), AgentID: options.AgentID,
		Key: c.PublicKey, cert: base64.RawURLEncoding.EncodeToString(cert),
	}
	nonce := cmp.Or(options.Nonce, uuid.NewString())
	switch {
	case method == "" || !madeOf(strings.ToLower(method), lowerAndDigits+"-"):
		return nil, fmt.Errorf("%q is no HTTP method", method)
	case principal.CheckName(nonce) != nil || strings.Contains(nonce, `"`):
		return nil, errors.New("the nonce must be short, printable text without quotes")
	}
	if err := p.checkNames(); err != nil {
		return nil, err
	}
	if len(body) > 0 {
		p.Digest = digestText(sha256.Sum256(body))
	}
	covered := p.covered(len(body) > 0)
	p.input = Parameters{componentList(covered), cmp.Or(options.Created, time.Now()).Unix(), c.KeyID, algorithm, nonce}.String()
	p.signature = signatureText(ed25519.Sign(id.private, p.base(method, target, covered)))

	header := http.Header{}
	for _, f := range p.fields() {
		if *f.value != "" {
			header.Set(f.name, *f.value)
		}
	}
	return header, nil
}

// signableTarget returns a URL as written, without its fragment. It refuses one that a client would respell.
func signableTarget(address string) (string, error) {
	target, _, _ := strings.Cut(address, "#")
	if _, err := outbound.ParseURL(target); err != nil {
		return "", fmt.Errorf("the URL: %w", err)
	}
	if strings.ContainsFunc(target, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("the URL %s must have its spaces and other characters percent-encoded", seal.Quote(target))
	}
	return target, nil
}
