package sandbox

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

const lifetime = 24 * time.Hour

// agent is one made-up caller, with a session.
type agent struct {
	key     ed25519.PrivateKey
	token   string
	session *session.Session
}

func (s *Sandbox) agentFor(ctx context.Context, call Call) (*agent, error) {
	if call.Context == "" {
		return nil, errors.New("the call names no context")
	}
	if found, ok := s.bundle.Policy.Context(call.Context); ok {
		call.Tenant = cmp.Or(call.Tenant, found.TenantID)
	}
	call = Call{
		Context:   call.Context,
		Subject:   cmp.Or(call.Subject, "agent"),
		Tenant:    call.Tenant,
		Workspace: call.Workspace,
		Home:      call.Home,
		Claims:    call.Claims,
	}
	key, err := json.Marshal(call)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	known, ok := s.agents[string(key)]
	if !ok {
		known, err = s.enrol(ctx, call)
		if err != nil {
			return nil, err
		}
		s.agents[string(key)] = known
	}
	return known, nil
}

// enrol writes to the store itself, since registration would refuse an unknown context before Decide could.
func (s *Sandbox) enrol(ctx context.Context, call Call) (*agent, error) {
	folders, err := session.CleanFolders(call.Workspace, call.Home)
	if err != nil {
		return nil, err
	}
	now, execution := time.Now(), fmt.Sprintf("sandbox-%d", len(s.agents)+1)
	claims := jwt.MapClaims{
		"sub": call.Subject, "scp": call.Context, "wid": "sandbox", "exec_id": execution, "jti": execution,
		"iat": now.Unix(), "exp": now.Add(lifetime).Unix(),
	}
	if call.Tenant != "" {
		claims["tenant_id"] = call.Tenant
	}
	for name, value := range call.Claims {
		if _, taken := claims[name]; taken {
			return nil, fmt.Errorf("the claim %q is already in the token and cannot be set", name)
		}
		claims[name] = value
	}
	token, err := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims).SignedString(s.tokenKey)
	if err != nil {
		return nil, err
	}
	public, private := signkey.NewPair()
	created := &session.Session{
		Execution: execution, Subject: call.Subject, Context: call.Context, Tenant: call.Tenant,
		PublicKey: public, Folders: folders, CreatedAt: now, ExpiresAt: now.Add(lifetime),
	}
	_, err = s.store.Create(ctx, created)
	return &agent{key: private, token: token, session: created}, err
}
