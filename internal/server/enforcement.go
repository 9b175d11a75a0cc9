package server

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/internal/transport/gateway"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/pdp"
)

// Enforcement is the tool behind gateway mode, and the credential that allowed calls get.
type Enforcement struct {
	Upstream gateway.Config
	// Credential names the source of the tool's secret, and CredentialHeader carries it over HTTP.
	Credential, CredentialHeader string
}

// open returns a nil gateway when there is no upstream.
func (e *Enforcement) open(
	ctx context.Context, parts *node.Node, point *pdp.Point, table *routes.File,
) (*enforce.Enforcer, *gateway.Gateway, error) {
	var credential *enforce.Credential
	if e.Credential != "" {
		source, err := credentialSource(e.Credential, parts.Bao)
		if err == nil {
			credential, err = enforce.OpenCredential(ctx, source, e.CredentialHeader, parts.Log)
		}
		if err != nil {
			return nil, nil, SettingError{fmt.Errorf("--upstream-credential: %w", err)}
		}
	}
	enforcer := enforce.New(ctx, enforce.Config{
		Point:      point,
		Credential: credential,
		Sessions:   parts.Store,
		Store:      parts.Records,
		Fleet:      parts.Redis.URL != "",
		MaxBody:    parts.MaxBody,
		Log:        parts.Log,
	})
	tool, err := gateway.New(e.Upstream, enforcer, table, parts.Log)
	if err != nil {
		return nil, nil, SettingError{err}
	}
	// Behind Envoy, only some routes may need the credential.
	if tool != nil && credential != nil {
		parts.Require("the tool's credential cannot be read", func(ctx context.Context) error {
			_, err := credential.Value(ctx)
			return err
		})
	}
	return enforcer, tool, nil
}

// secretLifetime is how long a secret from OpenBao is used before it is read again.
const secretLifetime = 30 * time.Second

func credentialSource(name string, bao *openbao.Client) (enforce.CredentialSource, error) {
	reference, inBao := strings.CutPrefix(name, "openbao:")
	path, field, _ := strings.Cut(reference, "#")
	switch {
	case !inBao:
		return enforce.CredentialFile(name), nil
	case path == "" || field == "":
		return enforce.CredentialSource{}, errors.New("want openbao:PATH#FIELD, such as openbao:secret/data/github#token")
	case bao == nil:
		return enforce.CredentialSource{}, errors.New("--transit-addr must say where OpenBao is")
	}
	return enforce.CredentialSource{
		Read:        func(ctx context.Context) (string, error) { return bao.Secret(ctx, path, field) },
		MaxAge:      secretLifetime,
		IsTemporary: func(err error) bool { return !openbao.Misconfigured(err) },
	}, nil
}
