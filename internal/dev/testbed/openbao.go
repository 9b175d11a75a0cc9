package testbed

import (
	"crypto/rand"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// OpenBao is a running `bao server -dev`, with Transit at transit/ and KV version 2 at secret/.
type OpenBao struct {
	*Process

	Address, URL string
	// Token is the root token, and TokenFile holds it.
	Token, TokenFile string
}

// StartOpenBao returns once the server can make keys.
func StartOpenBao(t T) *OpenBao {
	t.Helper()
	program, home := Part(t, "bao"), t.TempDir()
	b := &OpenBao{Address: FreeAddress(t), Token: rand.Text(), TokenFile: filepath.Join(home, "token")}
	b.URL = "http://" + b.Address
	Check(t, os.WriteFile(b.TokenFile, []byte(b.Token), 0o600))
	cmd := Command(program, "server", "-dev", "-dev-no-store-token", "-dev-listen-address", b.Address, "-dev-root-token-id", b.Token)
	cmd.Env = append(slices.DeleteFunc(cmd.Env, func(entry string) bool {
		return strings.HasPrefix(entry, "BAO_") || strings.HasPrefix(entry, "VAULT_")
	}), "HOME="+home)
	b.Process = Start(t, cmd)
	b.Await(t, func() bool {
		return Listening(b.Address) && b.Send(t, http.MethodGet, "secret/config", nil).Status == http.StatusOK
	})
	b.Write(t, "sys/mounts/transit", Object{"type": "transit"})
	return b
}

// Send calls a path below /v1/ as root.
func (b *OpenBao) Send(t T, method, path string, body Object) Reply {
	t.Helper()
	request := Request{Method: method, Target: "/v1/" + path, Header: http.Header{"X-Vault-Token": {b.Token}}}
	if body != nil {
		request.Body = JSON(t, body)
	}
	return Send(t, b.Address, request)
}

// Write is `bao write`, and ends the run if it fails.
func (b *OpenBao) Write(t T, path string, body Object) Reply {
	t.Helper()
	reply := b.Send(t, http.MethodPost, path, body)
	if reply.Status/100 != 2 {
		t.Fatalf("writing %s: %v", path, reply)
	}
	return reply
}

// NewKey makes a Transit key of a type such as ed25519, ecdsa-p256 or rsa-2048, and returns its name.
func (b *OpenBao) NewKey(t T, keyType string) string {
	t.Helper()
	name := "key-" + strings.ToLower(rand.Text()[:10])
	b.Write(t, "transit/keys/"+name, Object{"type": keyType})
	return name
}

// Flags lets `pdp serve` reach this server as root.
func (b *OpenBao) Flags(more ...string) []string {
	return append([]string{"--transit-addr", b.URL, "--transit-token-file", b.TokenFile}, more...)
}
