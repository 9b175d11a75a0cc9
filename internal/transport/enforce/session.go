package enforce

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// A caller is given the tool's session id with a tag that names the caller, and the tool gets it
// back without. So nothing is stored for a session, and every replica with the key can check it.
const (
	tagMark = ".s1-"
	tagSize = 16

	keySpace    = "enforcement"
	keyName     = "mcp-session-key"
	keyVersion  = 1
	keySize     = 32
	keyLifetime = 10 * 365 * 24 * time.Hour
	// keyRecheck lets replicas agree again after the store has lost the key.
	keyRecheck = 10 * time.Second
)

type sessionKey struct {
	store  records.Store
	cached atomic.Pointer[datedKey]
}

type datedKey struct {
	secret []byte
	read   time.Time
}

func (k *sessionKey) get(ctx context.Context) ([]byte, error) {
	cached := k.cached.Load()
	if cached != nil && time.Since(cached.read) < keyRecheck {
		return cached.secret, nil
	}
	entry, err := k.store.Get(ctx, keySpace, keyName)
	if err == nil && entry == nil {
		draft := make([]byte, 1+keySize)
		draft[0] = keyVersion
		if cached != nil {
			copy(draft[1:], cached.secret)
		} else {
			_, _ = rand.Read(draft[1:]) // It never fails.
		}
		// Of replicas that start together one wins, and all read its key.
		_, err = k.store.Swap(ctx, keySpace, keyName, nil, draft, keyLifetime)
		if err == nil {
			entry, err = k.store.Get(ctx, keySpace, keyName)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the key of MCP sessions: %w", err)
	}
	if len(entry) != 1+keySize || entry[0] != keyVersion {
		return nil, errors.New("the key of MCP sessions is stored in a format that this version cannot read")
	}
	k.cached.Store(&datedKey{entry[1:], time.Now()})
	return entry[1:], nil
}

// bind returns the id under which this caller, and no other, can use the tool's session.
func (k *sessionKey) bind(ctx context.Context, caller *seal.Caller, toolSession string) (string, error) {
	secret, err := k.get(ctx)
	if err != nil {
		return "", err
	}
	mac := hmac.New(sha256.New, secret)
	for _, part := range []string{caller.Tenant, caller.Subject, caller.Context, caller.Execution, toolSession} {
		fmt.Fprintf(mac, "%d:%s", len(part), part)
	}
	return toolSession + tagMark + base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:tagSize]), nil
}

func (x *Exchange) checkSession(ctx context.Context, d *pdp.Decision) error {
	values := x.request.HTTP.Header[mcp.SessionHeader]
	if len(values) == 0 || len(values) == 1 && values[0] == "" {
		return nil
	}
	if at := strings.LastIndex(values[0], tagMark); at > 0 && len(values) == 1 {
		want, err := x.enforcer.sessionKey.bind(ctx, &d.Caller, values[0][:at])
		if err != nil {
			return err
		}
		if hmac.Equal([]byte(want), []byte(values[0])) {
			x.toolSession = values[0][:at]
			return nil
		}
	}
	return seal.Errorf(seal.ToolNotAllowed, "foreign_mcp_session",
		"this Mcp-Session-Id was not given to execution %s; send 'initialize' without one to start a session", seal.Quote(d.Caller.Execution))
}

// bindSession tags the session id of a reply. Only 'initialize' hands out a new one, so that a tool
// which echoes what it is sent cannot be used to get a tag for another caller's session.
func (x *Exchange) bindSession(ctx context.Context, header http.Header) error {
	id := header.Get(mcp.SessionHeader)
	delete(header, mcp.SessionHeader)
	if id == "" || id != x.toolSession && x.Decision.Method != mcp.MethodInitialize {
		return nil
	}
	bound, err := x.enforcer.sessionKey.bind(ctx, &x.Decision.Caller, id)
	if err == nil {
		header.Set(mcp.SessionHeader, bound)
	}
	return err
}

// ToolSession returns the caller's MCP session as the tool knows it, or "".
func (x *Exchange) ToolSession() string { return x.toolSession }
