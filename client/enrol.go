package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// Attestation is a workload's claim to a session.
type Attestation struct {
	// Context names the SecurityContext.
	Context string
	// WorkloadID is what a one-time grant or attestation.yaml knows the workload by. The default is a new one.
	WorkloadID string
	// Token returns the workload's JWT, and is asked at each attempt. Leave it nil when the proof is
	// a one-time grant, or a client certificate in Options.Transport.
	Token func() (string, error)
}

// Attest makes a key and has the workload start its own session. When that session has expired the
// client attests again with a new key, unless it has been told of a revocation.
func Attest(ctx context.Context, options Options, a Attestation) (*Client, error) {
	c, err := prepare(options)
	if err != nil {
		return nil, err
	}
	if options.Server == "" {
		return nil, errors.New("attestation needs Options.Server")
	}
	workload := cmp.Or(a.WorkloadID, "workload-"+uuid.NewString())
	return c.begin(ctx, func(ctx context.Context, public ed25519.PublicKey) (issuedToken, error) {
		body := map[string]any{"public_key": public, "workload_id": workload, "security_context": a.Context}
		return requestToken(ctx, c.options.Transport, options.Server, "/v1/seal/attest", a.Token, body)
	})
}

// Registration is an operator's order for a session.
type Registration struct {
	// Admin is the URL of pdp's admin listener, and Transport reaches it (default: Options.Transport).
	Admin     string
	Transport http.RoundTripper
	// OperatorToken is asked at each registration. Whoever holds it can have any context.
	OperatorToken func() (string, error)

	// Context names the SecurityContext, and Subject the agent. Both are required.
	Context, Subject string
	Tenant           string
	// ToolPatterns narrows the context.
	ToolPatterns []string
	// Workspace and Home are the values of ${workspace} and ${home} in the context's entries.
	Workspace, Home string
	// Task is what the user asked for. Under a context with a flow, the values that it names are vouched for.
	Task string
	// TTL is the life of each token (default: an hour). MaxAge is the life of the session, which
	// without it ends with its first token.
	TTL, MaxAge time.Duration
}

// Register makes a key and registers it as an operator. When that session has expired the client
// registers again with a new key, unless it has been told of a revocation.
func Register(ctx context.Context, options Options, r Registration) (*Client, error) {
	c, err := prepare(options)
	if err != nil {
		return nil, err
	}
	if _, err := outbound.ParseURL(r.Admin); err != nil {
		return nil, fmt.Errorf("Registration.Admin: %w", err)
	}
	r.Transport = cmp.Or(r.Transport, c.options.Transport)
	return c.begin(ctx, func(ctx context.Context, public ed25519.PublicKey) (issuedToken, error) {
		body := map[string]any{
			"execution_id": "exec-" + uuid.NewString(), "sub": r.Subject, "security_context_name": r.Context,
			"public_key_b64": public, "allowed_tool_patterns": r.ToolPatterns,
		}
		for name, value := range map[string]string{"tenant_id": r.Tenant, "workspace": r.Workspace, "home": r.Home, "task": r.Task} {
			if value != "" {
				body[name] = value
			}
		}
		for name, life := range map[string]time.Duration{"ttl_seconds": r.TTL, "max_age_seconds": r.MaxAge} {
			if life != 0 {
				body[name] = int64(life / time.Second)
			}
		}
		return requestToken(ctx, r.Transport, r.Admin, "/v1/seal/sessions", r.OperatorToken, body)
	})
}

func (c *Client) begin(ctx context.Context, enrol func(context.Context, ed25519.PublicKey) (issuedToken, error)) (*Client, error) {
	c.enrol = enrol
	cred, err := c.newSession(ctx)
	if err != nil {
		return nil, err
	}
	return c.start(cred), nil
}

func (c *Client) newSession(ctx context.Context) (*credential, error) {
	public, private := signkey.NewPair()
	answer, err := c.enrol(ctx, public)
	if err != nil {
		return nil, err
	}
	return newCredential(private, answer)
}

// issuedToken is what attestation, registration and refresh all answer.
type issuedToken struct {
	Token      string    `json:"security_token"`
	SessionEnd time.Time `json:"session_expires_at"`
}

const tokenTimeout = 30 * time.Second

// requestToken follows no redirect, which would take a credential elsewhere.
func requestToken(
	ctx context.Context, via http.RoundTripper, server, path string, bearer func() (string, error), body any,
) (issuedToken, error) {
	text, err := json.Marshal(body)
	if err != nil {
		return issuedToken{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, tokenTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(server, "/")+path, bytes.NewReader(text))
	if err != nil {
		return issuedToken{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	if bearer != nil {
		token, err := bearer()
		if err != nil {
			return issuedToken{}, err
		}
		request.Header.Set("Authorization", "Bearer "+token)
	}
	where := request.URL.Host + path
	response, err := via.RoundTrip(request)
	if err != nil {
		return issuedToken{}, fmt.Errorf("no answer from %s: %w", where, err)
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	text, err = io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return issuedToken{}, fmt.Errorf("the answer of %s broke off: %w", where, err)
	}
	var answer issuedToken
	if response.StatusCode/100 == 2 && json.Unmarshal(text, &answer) == nil && answer.Token != "" {
		return answer, nil
	}
	denial := readDenial(response.Header, text)
	if denial.Code != 0 {
		return issuedToken{}, denial
	}
	return issuedToken{}, fmt.Errorf("%s answered %s and gave no token: %s", where, response.Status,
		cmp.Or(denial.Message, "is it the right listener of pdp?"))
}
