package openbao

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

type object = testbed.Object

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(t *testing.T, config Config) *Client {
	config.Timeout = testbed.Patience
	client := must(Open(config))
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func asRoot(bao *testbed.OpenBao) Config {
	return Config{Address: bao.URL, Login: Login{Method: Token, SecretFile: bao.TokenFile}}
}

func saved(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	testbed.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func certificateOf(server *httptest.Server) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
}

func TestWithOpenBao(t *testing.T) {
	bao := testbed.StartOpenBao(t)
	bao.Write(t, "transit/keys/plain", object{"type": "ed25519"})
	bao.Write(t, "sys/policies/acl/signer", object{"policy": `path "transit/+/plain" { capabilities = ["read", "update"] }`})
	bao.Write(t, "sys/auth/approle", object{"type": "approle"})
	for name, test := range map[string]func(*testing.T, *testbed.OpenBao){
		"signatures": testSignatures, "refusals": testRefusals, "secrets": testSecrets, "namespace over TLS": testNamespaceOverTLS,
		"AppRole renewal": testAppRoleRenewal, "revoked token": testRevokedToken, "Kubernetes": testKubernetes,
		"lockout": testLockout, "standby": testStandby, "Vault's 412": testPreconditionFailed,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, bao)
		})
	}
}

func testSignatures(t *testing.T, bao *testbed.OpenBao) {
	client, digest := open(t, asRoot(bao)), sha256.Sum256([]byte("text"))
	for keyType, algorithm := range map[string]string{"ed25519": "EdDSA", "ecdsa-p256": "ES256", "rsa-2048": "RS256"} {
		name := bao.NewKey(t, keyType)
		testbed.Check(t, client.Rotate(t.Context(), name))
		if latest := must(client.Signer(t.Context(), name, 0)); latest.Version() != 2 {
			t.Errorf("the latest version is %d", latest.Version())
		}
		signer := must(client.Signer(t.Context(), name, 1))
		testbed.Check(t, jwt.GetSigningMethod(algorithm).Verify("text", must(signer.SignJOSE(t.Context(), []byte("text"))), signer.Public()))
		var good bool
		switch public := signer.Public().(type) {
		case ed25519.PublicKey:
			good = ed25519.Verify(public, []byte("text"), must(crypto.SignMessage(signer, nil, []byte("text"), crypto.Hash(0))))
		case *ecdsa.PublicKey:
			good = ecdsa.VerifyASN1(public, digest[:], must(signer.Sign(nil, digest[:], crypto.SHA256)))
		case *rsa.PublicKey:
			good = rsa.VerifyPKCS1v15(public, crypto.SHA256, digest[:], must(signer.Sign(nil, digest[:], crypto.SHA256))) == nil
		}
		if !good {
			t.Errorf("%s: the signature does not verify", keyType)
		}
		signer.version = 2
		if _, err := signer.SignJOSE(t.Context(), []byte("text")); err == nil {
			t.Errorf("%s: another key's signature was passed on", keyType)
		}
	}
}

func testRefusals(t *testing.T, bao *testbed.OpenBao) {
	client := open(t, asRoot(bao))
	causes := map[string]string{"absent": "bao write", bao.NewKey(t, "aes256-gcm96"): "aes256-gcm96", "a/b": "slash", "..": "not a path"}
	for name, want := range causes {
		if _, err := client.Key(t.Context(), name); !Misconfigured(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, method := range []Method{Token, AppRole} {
		_, err := open(t, Config{Address: bao.URL, Login: Login{Method: method, Role: "none", Secret: "hunter2"}}).Key(t.Context(), "plain")
		if !Misconfigured(err) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", method, err)
		}
	}
	nobody := asRoot(bao)
	nobody.Address = "http://" + testbed.FreeAddress(t)
	if _, err := open(t, nobody).Key(t.Context(), "plain"); err == nil || Misconfigured(err) {
		t.Errorf("an outage: %v", err)
	}
}

func testSecrets(t *testing.T, bao *testbed.OpenBao) {
	bao.Write(t, "sys/mounts/kv", object{"type": "kv"})
	bao.Write(t, "kv/tool", object{"token": "one"})
	bao.Write(t, "secret/data/tool", object{"data": object{"token": "two"}})
	client := open(t, asRoot(bao))
	for path, want := range map[string]string{"kv/tool": "one", "secret/data/tool": "two", "secret/tool": ""} {
		if got, err := client.Secret(t.Context(), path, "token"); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: %q, %v", path, got, err)
		}
	}
	if _, err := client.Secret(t.Context(), "kv/tool", "other"); !Misconfigured(err) {
		t.Errorf("a missing field: %v", err)
	}
}

func testNamespaceOverTLS(t *testing.T, bao *testbed.OpenBao) {
	bao.Write(t, "sys/namespaces/team", object{})
	bao.Write(t, "team/sys/mounts/signing", object{"type": "transit"})
	bao.Write(t, "team/signing/keys/theirs", object{"type": "ed25519"})
	front := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(must(url.Parse(bao.URL))))
	t.Cleanup(front.Close)
	config := asRoot(bao)
	config.Address, config.Namespace, config.TransitMount = front.URL+"/v1/", "team", "signing/"
	if _, err := open(t, config).Key(t.Context(), "theirs"); !Misconfigured(err) {
		t.Errorf("an unknown authority: %v", err)
	}
	config.CAFile = saved(t, certificateOf(front))
	must(open(t, config).Key(t.Context(), "theirs"))
}

func appRole(t *testing.T, bao *testbed.OpenBao, name string, role object) *Client {
	role["token_policies"] = "signer"
	bao.Write(t, "auth/approle/role/"+name, role)
	bao.Write(t, "auth/approle/role/"+name+"/role-id", object{"role_id": name})
	bao.Write(t, "auth/approle/role/"+name+"/custom-secret-id", object{"secret_id": "secret-" + name})
	return open(t, Config{Address: bao.URL, Login: Login{Method: AppRole, Role: name, SecretFile: saved(t, "\ufeffsecret-"+name+"\r\n")}})
}

func testAppRoleRenewal(t *testing.T, bao *testbed.OpenBao) {
	endless := appRole(t, bao, "endless", object{"token_ttl": "2s"})
	capped := appRole(t, bao, "capped", object{"token_ttl": "2s", "token_max_ttl": "3s"})
	first, last := must(capped.validLease(t.Context())), must(endless.validLease(t.Context()))
	testbed.Eventually(t, "a renewal", func() bool {
		before := last
		last = endless.lease.Load()
		return last != before && last.token == before.token
	})
	testbed.Eventually(t, "a new login at the maximum", func() bool { return capped.lease.Load().token != first.token })
}

func testRevokedToken(t *testing.T, bao *testbed.OpenBao) {
	client := appRole(t, bao, "revoked", object{})
	first := must(client.validLease(t.Context()))
	testbed.Eventually(t, "logins to be allowed again", func() bool { return time.Since(first.since) > 2*loginSpacing })
	if _, err := client.Key(t.Context(), "forbidden"); !hasStatus(err, http.StatusForbidden) || client.lease.Load() != first {
		t.Errorf("a missing permission must not cause a login: %v", err)
	}
	bao.Write(t, "auth/token/revoke", object{"token": first.token})
	client.lease.Store(&lease{token: first.token}) // too old to be waited for
	testbed.Eventually(t, "a new login", func() bool {
		_, err := client.Key(t.Context(), "plain")
		return err == nil
	})
}

func testLockout(t *testing.T, bao *testbed.OpenBao) {
	for name, want := range map[string]bool{"spared": false, "hammered": true} {
		good := appRole(t, bao, name, object{})
		must(good.validLease(t.Context()))
		file := saved(t, "expired")
		client := open(t, Config{Address: bao.URL, Login: Login{Method: AppRole, Role: name, SecretFile: file}})
		testbed.Check(t, client.turn.Acquire(t.Context(), 1))
		for range 6 {
			if want {
				client.refusal = refusal{}
			}
			if _, err := client.logIn(t.Context()); !Misconfigured(err) {
				t.Errorf("%s: %v", name, err)
			}
		}
		testbed.Check(t, os.WriteFile(file, []byte("secret-"+name), 0o600))
		if _, err := client.logIn(t.Context()); (err != nil) != want {
			t.Errorf("%s: the good secret id got %v", name, err)
		}
		client.turn.Release(1)
	}
}

// testStandby puts a node in front that has missed the last write, for one read.
func testStandby(t *testing.T, bao *testbed.OpenBao) {
	bao.Write(t, "transit/keys/lagging", object{"type": "ed25519"})
	bao.Write(t, "sys/policies/acl/lagging", object{"policy": `path "transit/keys/lagging*" { capabilities = ["read", "update"] }`})
	config := appRole(t, bao, "lagging", object{}).config
	bao.Write(t, "auth/approle/role/lagging", object{"token_policies": "lagging"})
	before := bao.Send(t, http.MethodGet, "transit/keys/lagging", nil)
	active := httputil.NewSingleHostReverseProxy(must(url.Parse(bao.URL)))
	var lacksToken, lacksVersion atomic.Bool
	standby := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodPost:
			lacksToken.Store(strings.HasSuffix(r.URL.Path, "/login"))
			lacksVersion.Store(strings.HasSuffix(r.URL.Path, "/rotate"))
			active.ServeHTTP(w, r)
		case lacksToken.Swap(false):
			w.WriteHeader(http.StatusForbidden)
		case lacksVersion.Swap(false):
			_, _ = w.Write(before.Body)
		default:
			active.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(standby.Close)
	config.Address = standby.URL
	client := open(t, config)
	must(client.Key(t.Context(), "lagging"))
	testbed.Check(t, client.Rotate(t.Context(), "lagging"))
	if key := must(client.Key(t.Context(), "lagging")); key.Latest != 2 {
		t.Errorf("after a rotation the latest version is %d", key.Latest)
	}
}

// testKubernetes stands in for the API server's TokenReview, which OpenBao asks.
func testKubernetes(t *testing.T, bao *testbed.OpenBao) {
	const account = "system:serviceaccount:agents:pdp"
	cluster := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		_ = json.NewEncoder(w).Encode(object{"status": object{"authenticated": true, "user": object{"username": account, "uid": "1"}}})
	}))
	t.Cleanup(cluster.Close)
	key := must(rsa.GenerateKey(nil, 2048))
	bao.Write(t, "sys/auth/cluster", object{"type": "kubernetes"})
	bao.Write(t, "auth/cluster/config", object{
		"kubernetes_host": cluster.URL, "kubernetes_ca_cert": certificateOf(cluster), "disable_local_ca_jwt": true,
		"pem_keys": string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(key.Public()))})),
	})
	bao.Write(t, "auth/cluster/role/pdp", object{
		"bound_service_account_names": "pdp", "bound_service_account_namespaces": "agents", "token_policies": "signer",
	})
	token := must(jwt.NewWithClaims(jwt.SigningMethodRS256, jwt.MapClaims{
		"sub": account, "iat": time.Now().Unix(), "exp": time.Now().Add(time.Hour).Unix(),
		"kubernetes.io": object{"namespace": "agents", "serviceaccount": object{"name": "pdp", "uid": "1"}},
	}).SignedString(key))
	client := open(t, Config{Address: bao.URL, Login: Login{Method: Kubernetes, Mount: "cluster", Role: "pdp", SecretFile: saved(t, token)}})
	must(must(client.Signer(t.Context(), "plain", 0)).SignJOSE(t.Context(), []byte("text")))
}

func testPreconditionFailed(t *testing.T, bao *testbed.OpenBao) {
	active := httputil.NewSingleHostReverseProxy(must(url.Parse(bao.URL)))
	var keyRequests atomic.Int32
	standby := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/keys/") && keyRequests.Add(1) <= 2 {
			w.WriteHeader(http.StatusPreconditionFailed)
			return
		}
		active.ServeHTTP(w, r)
	}))
	t.Cleanup(standby.Close)
	config := asRoot(bao)
	config.Address = standby.URL
	if _, err := open(t, config).Key(t.Context(), "plain"); err != nil {
		t.Error(err)
	}
}

func TestAnEchoedSecretIsHidden(t *testing.T) {
	if got := detail([]byte(`{"errors":["1 error occurred:\n\t* bad id hunter2\u001b\n"]}`), "", "hunter2"); got != "bad id [secret]" {
		t.Error(got)
	}
}
