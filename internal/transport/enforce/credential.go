package enforce

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
)

const (
	maxCredential = 16 << 10
	// credentialRetry keeps a source that is down from being asked for every call.
	credentialRetry   = time.Second
	credentialTimeout = 3 * time.Second
)

var errUnusable = fmt.Errorf("the secret must be one line of at most %d bytes", maxCredential)

// Credential is the tool's own secret. It is read again as it ages, so it can be rotated.
type Credential struct {
	// Header carries it to an HTTP tool.
	Header string

	source CredentialSource
	log    *slog.Logger

	mu      sync.Mutex
	secret  string
	err     error
	expires time.Time
}

// CredentialSource reads a secret, which may then be used for MaxAge. No error of Read holds the secret.
type CredentialSource struct {
	Read   func(context.Context) (string, error)
	MaxAge time.Duration
	// IsTemporary, if set, reports whether an error of Read is an outage, and not a mistake in the settings.
	IsTemporary func(error) bool
}

// CredentialFile is the source for a file that holds the secret on one line.
func CredentialFile(path string) CredentialSource {
	return CredentialSource{MaxAge: time.Second, Read: func(context.Context) (string, error) {
		file, err := os.Open(path)
		if err != nil {
			// The path is left out: someone may have given the secret itself in its place.
			return "", fmt.Errorf("its file cannot be opened: %w", errors.Unwrap(err))
		}
		defer file.Close() //nolint:errcheck // It was only read.
		// UTF-32 takes four bytes for each character.
		raw, err := io.ReadAll(io.LimitReader(file, 8*maxCredential))
		if err != nil {
			return "", err
		}
		text, err := textfile.DecodeFile(path, raw)
		return string(text), err
	}}
}

// OpenCredential reads the secret once, so that a mistake shows at the start.
func OpenCredential(ctx context.Context, source CredentialSource, header string, log *slog.Logger) (*Credential, error) {
	if lower := strings.ToLower(header); !httpguts.ValidHeaderFieldName(header) ||
		hopByHop[lower] || notForTool[lower] || extauthz.IsSealHeader(lower) || lower == "host" {
		return nil, fmt.Errorf("%q is not a header that can carry it", header)
	}
	c := &Credential{Header: header, source: source, log: log}
	c.refresh(ctx)
	if c.err != nil && !errors.Is(c.err, errUnusable) && source.IsTemporary != nil && source.IsTemporary(c.err) {
		log.Warn("the tool's credential cannot be read yet; calls are denied until it can", "error", c.err)
		return c, nil
	}
	return c, c.err
}

// Value returns the secret. An old one is never used in place of one that cannot be read.
func (c *Credential) Value(ctx context.Context) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().After(c.expires) {
		// The result is for all callers, so one that hangs up must not spoil it.
		c.refresh(context.WithoutCancel(ctx))
		if c.err != nil {
			c.log.Error("the tool's credential cannot be read", "error", c.err)
		}
	}
	return c.secret, c.err
}

func (c *Credential) refresh(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, credentialTimeout)
	defer cancel()
	secret, err := c.source.Read(ctx)
	secret = strings.TrimSpace(secret)
	switch {
	case err != nil:
	case secret == "":
		err = fmt.Errorf("%w, and is empty", errUnusable)
	case len(secret) > maxCredential || strings.ContainsFunc(secret, func(r rune) bool { return r < ' ' || r == 0x7f }):
		err = errUnusable
	}
	c.secret, c.err = secret, err
	c.expires = time.Now().Add(c.source.MaxAge)
	if err != nil {
		c.secret = ""
		c.expires = time.Now().Add(credentialRetry)
	}
}

// headerValue makes a bare token a bearer token, and leaves one that names its scheme.
func (c *Credential) headerValue(secret string) string {
	if strings.EqualFold(c.Header, "Authorization") && !strings.Contains(secret, " ") {
		return "Bearer " + secret
	}
	return secret
}

// Redact hides a secret in text that is bound for a log, also where the text has it without its scheme.
func Redact(text, secret string) string {
	if secret == "" {
		return text
	}
	text = strings.ReplaceAll(text, secret, "[credential]")
	return strings.ReplaceAll(text, withoutScheme(secret), "[credential]")
}

func withoutScheme(secret string) string { return secret[strings.LastIndexByte(secret, ' ')+1:] }
