package session

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	maxToolPatterns = workload.MaxToolPatterns
	maxAncestors    = 32
)

// draft returns the session that r asks for, as far as r alone can be judged.
func (r *Registration) draft(now time.Time, maxAge time.Duration) (*Session, error) {
	now = time.Unix(now.Unix(), 0)
	key, keyErr := ParsePublicKey("public_key_b64", r.PublicKey)
	patterns, patternsErr := CleanPatterns(r.ToolPatterns)
	folders, foldersErr := CleanFolders(r.Workspace, r.Home)
	expiry, expiryErr := r.end(now, maxAge)
	if err := cmp.Or(r.checkNames(), keyErr, patternsErr, foldersErr, expiryErr); err != nil {
		return nil, err
	}
	return &Session{
		Execution: r.Execution, Subject: r.Subject, Context: r.Context, Workload: r.Workload, Tenant: r.Tenant,
		PublicKey: key, ToolPatterns: patterns, Folders: folders, CreatedAt: now, ExpiresAt: expiry,
	}, nil
}

func (r *Registration) checkNames() error {
	checkContext := CheckName
	if r.Parent != "" {
		checkContext = CheckOptionalName // A child has its parent's.
	}
	err := cmp.Or(
		CheckName("execution_id", r.Execution),
		CheckName("sub", r.Subject),
		checkContext("security_context_name", r.Context),
		CheckOptionalName("wid", r.Workload),
		CheckOptionalName("tenant_id", r.Tenant),
		CheckOptionalName("parent_execution_id", r.Parent),
	)
	if err == nil && (r.Execution == "." || r.Execution == "..") {
		return badField("execution_id cannot be %s: no URL could name the session to revoke it", seal.Quote(r.Execution))
	}
	return err
}

// CheckName refuses a field whose value is missing, or is not a valid name.
func CheckName(field, value string) error {
	if value == "" {
		return badField("%s is missing", field)
	}
	return CheckOptionalName(field, value)
}

// CheckOptionalName is [CheckName] for a field that may be left out.
func CheckOptionalName(field, value string) error {
	if err := principal.CheckName(value); value != "" && err != nil {
		return badField("%s %v", field, err)
	}
	return nil
}

// ParsePublicKey reads a session's key from the named field.
func ParsePublicKey(field, text string) (ed25519.PublicKey, error) {
	if text == "" {
		return nil, badField("%s is missing", field)
	}
	standard := strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimRight(text, "=\r\n"))
	key, err := base64.RawStdEncoding.DecodeString(standard)
	if err != nil {
		return nil, badField("%s must be the Base64 of a raw Ed25519 public key, not PEM or another text", field)
	}
	if len(key) != ed25519.PublicKeySize {
		return nil, badField("%s holds %d bytes; it must be the 32 raw bytes of an Ed25519 public key, not DER or hex", field, len(key))
	}
	if principal.WeakKey(key) {
		return nil, badField("%s is a point of small order, for which anyone can sign; generate a real key", field)
	}
	return key, nil
}

// CleanPatterns checks a session's allowed_tool_patterns, and returns them sorted.
func CleanPatterns(patterns []string) ([]string, error) {
	if len(patterns) > maxToolPatterns {
		return nil, badField("allowed_tool_patterns has more than %d entries", maxToolPatterns)
	}
	for _, pattern := range patterns {
		if !seal.ValidToolPattern(pattern) {
			return nil, badField("allowed_tool_patterns: %s can match no tool; a pattern is 1 to %d of A-Z a-z 0-9 _ . : / - *",
				seal.Quote(pattern), seal.MaxToolName)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(patterns))), nil
}

// CleanFolders checks a session's workspace and home, either of which may be empty.
func CleanFolders(workspace, home string) (folders seal.Folders, err error) {
	folders.Workspace, err = resource.Folder(workspace)
	if err != nil {
		return folders, badField("workspace: %v", err)
	}
	folders.Home, err = resource.Folder(home)
	if err != nil {
		return folders, badField("home: %v", err)
	}
	return folders, nil
}

// adopt fills s from the token that came with its registration, which has to agree with it.
func (s *Session) adopt(claims *envelope.Claims) error {
	s.Workload, s.Tenant = cmp.Or(s.Workload, claims.Workload), cmp.Or(s.Tenant, claims.Tenant)
	for _, claim := range []struct{ name, token, session string }{
		{"exec_id", claims.Execution, s.Execution},
		{"sub", claims.Subject, s.Subject},
		{"scp", claims.Context, s.Context},
		{"wid", claims.Workload, s.Workload},
		{"tenant_id", claims.Tenant, s.Tenant},
	} {
		if claim.token != claim.session {
			return badField("security_token has %s %s, but the session would have %s",
				claim.name, seal.Quote(claim.token), seal.Quote(claim.session))
		}
	}
	return nil
}

// inherit gives s what it left open from its parent, and refuses anything more than the parent has.
func (s *Session) inherit(parent *Session) error {
	s.Context, s.Tenant = cmp.Or(s.Context, parent.Context), cmp.Or(s.Tenant, parent.Tenant)
	if s.Context != parent.Context {
		return widerThanParent("a child has its parent's SecurityContext, %s", seal.Quote(parent.Context))
	}
	if s.Tenant != parent.Tenant {
		return widerThanParent("a child has its parent's tenant_id")
	}
	// Even a folder within the parent's would move the deny entries that start with it.
	s.Folders.Workspace = cmp.Or(s.Folders.Workspace, parent.Folders.Workspace)
	s.Folders.Home = cmp.Or(s.Folders.Home, parent.Folders.Home)
	if s.Folders != parent.Folders {
		return widerThanParent("a child has its parent's workspace and home")
	}
	if len(s.ToolPatterns) == 0 {
		s.ToolPatterns = parent.ToolPatterns
	}
	for _, glob := range s.ToolPatterns {
		covers := func(allowed string) bool { return pattern.Match(allowed, glob) }
		if len(parent.ToolPatterns) > 0 && !slices.ContainsFunc(parent.ToolPatterns, covers) {
			return widerThanParent("allowed_tool_patterns: %s is wider than the parent's patterns", seal.Quote(glob))
		}
	}
	if len(parent.Ancestors) >= maxAncestors {
		return badField("parent_execution_id: a session can have at most %d ancestors", maxAncestors)
	}
	s.Ancestors = append(slices.Clone(parent.Ancestors), parent.Execution)
	if root := parent.ShareSubject(); root != s.Subject {
		s.RootSubject = root
	}
	if s.ExpiresAt.After(parent.ExpiresAt) {
		s.ExpiresAt = parent.ExpiresAt
	}
	return nil
}

// fingerprint is equal for registrations that mean the same, however they are spelt and whenever they come.
// It is stored, so its input cannot change without a new format version.
func fingerprint(s *Session, r *Registration) string {
	lifetime := fmt.Sprint("for ", cmp.Or(r.TTLSeconds, defaultTTLSeconds))
	if !r.ExpiresAt.IsZero() {
		lifetime = fmt.Sprint("until ", r.ExpiresAt.Unix())
	}
	if r.MaxAgeSeconds != 0 {
		lifetime += fmt.Sprint(" up to ", r.MaxAgeSeconds)
	}
	patterns := cmp.Or(strings.Join(s.ToolPatterns, " "), "*")
	fields := []string{s.Subject, s.Context, s.Workload, s.Tenant, s.Parent(), patterns, lifetime, r.Token, string(s.PublicKey)}
	if s.Folders != (seal.Folders{}) {
		fields = append(fields, s.Folders.Workspace, s.Folders.Home)
	}
	if r.Task != "" {
		fields = append(fields, "task "+r.Task)
	}
	digest := sha256.Sum256([]byte(strings.Join(fields, "\x00")))
	return base64.RawURLEncoding.EncodeToString(digest[:16])
}
