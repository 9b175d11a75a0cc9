package e2e_test

import (
	"encoding/base64"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func keysCommand(t *testing.T, pdp *testbed.PDP, status int, args ...string) string {
	t.Helper()
	out, notes := changeCommand(t, status, append(append([]string{"keys"}, args...), "--admin", pdp.Admin, "--state", pdp.State)...)
	return strings.Join(strings.Fields(out+notes), " ")
}

func keysDecide(t *testing.T, pdp *testbed.PDP, agent *testbed.Agent) testbed.Reply {
	t.Helper()
	return pdp.Decide(t, agent.Call(t, "echo", nil))
}

// keysWantCode holds every replica to a code; 0 is an allowed call.
func keysWantCode(t *testing.T, agent *testbed.Agent, code int, replicas ...*testbed.PDP) {
	t.Helper()
	for _, pdp := range replicas {
		if reply := keysDecide(t, pdp, agent); reply.Denial().Code != code || code == 0 && reply.Status != http.StatusOK {
			t.Errorf("got %v, want code %d", reply, code)
		}
	}
}

func keysTokenHeader(t *testing.T, agent *testbed.Agent) string {
	t.Helper()
	header, err := base64.RawURLEncoding.DecodeString(agent.Token[:strings.IndexByte(agent.Token, '.')])
	testbed.Check(t, err)
	return string(header)
}

// keysRotate takes the steps of a rotation at alternating replicas, while old and new sessions call all of them.
func keysRotate(t *testing.T, algorithm string, replicas ...*testbed.PDP) {
	first, last := replicas[0], replicas[len(replicas)-1]
	old := last.NewAgent(t, "worker")
	wantText(t, keysTokenHeader(t, old), `"alg":"`+algorithm+`"`)
	quit := make(chan struct{})
	var traffic sync.WaitGroup
	traffic.Go(func() {
		for turn := 0; ; turn++ {
			keysWantCode(t, old, 0, replicas...)
			keysWantCode(t, replicas[turn%len(replicas)].NewAgent(t, "worker"), 0, replicas...)
			select {
			case <-quit:
				return
			default:
			}
		}
	})
	stop := sync.OnceFunc(func() { close(quit); traffic.Wait() })
	defer stop()

	wantText(t, keysCommand(t, first, 0, "stage"), "1 active "+algorithm, "2 staged "+algorithm)
	if keysTokenHeader(t, last.NewAgent(t, "worker")) != keysTokenHeader(t, old) {
		t.Error("a staged key signed")
	}
	wantText(t, keysCommand(t, last, 0, "activate"), "1 previous", "2 active")
	fresh := first.NewAgent(t, "worker")
	wantText(t, keysCommand(t, first, 1, "retire"), "409", "--force")
	stop()

	wantText(t, keysCommand(t, first, 0, "retire", "1", "--force"), "1 retired")
	keysWantCode(t, old, 1004, replicas...)
	keysWantCode(t, fresh, 0, replicas...)
	last.Restart(t)
	keysWantCode(t, old, 1004, last)
	keysWantCode(t, fresh, 0, last)
	var set struct{ Keys []struct{ Kid string } }
	testbed.Send(t, last.HTTP, testbed.Request{Method: http.MethodGet, Target: "/.well-known/jwks.json"}).Decode(t, &set)
	for _, key := range set.Keys {
		if strings.Contains(keysTokenHeader(t, old), key.Kid) {
			t.Error("the retired key is still published")
		}
	}
	wantText(t, first.AuditText(t), "TokenKeyStaged", "TokenKeyActivated", "TokenKeyRetired", "before its tokens expired")
}

func TestLocalKeyRotation(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	keysRotate(t, "EdDSA", pdp)
	wantText(t, keysCommand(t, pdp, 2, "retire", "0"), "not a version")
	if reply := pdp.Operate(t, http.MethodPost, "/v1/keys/retire", object{"versions": 1}); reply.Status != http.StatusBadRequest {
		t.Errorf("a misspelt field got %v", reply)
	}
}

func TestLocalKeyRotationInAFleet(t *testing.T) {
	t.Parallel()
	shared := testbed.StartRedis(t).Flags()
	keysRotate(t, "EdDSA", startPDP(t, shared...), startPDP(t, shared...))
}

func TestTrustingAKeySetAtAURL(t *testing.T) {
	t.Parallel()
	outside := startPDP(t)
	pdp := startPDP(t, "--trust-jwks", "http://"+outside.HTTP+"/.well-known/jwks.json")
	outside.Operate(t, http.MethodPost, "/v1/keys/stage", nil)
	outside.Operate(t, http.MethodPost, "/v1/keys/activate", nil)
	// The token is good, and only its session is unknown here.
	agent := outside.NewAgent(t, "worker")
	testbed.Eventually(t, "the new key", func() bool { return keysDecide(t, pdp, agent).Denial().Code == 1005 })
	later := outside.NewAgent(t, "worker")
	outside.Kill()
	keysWantCode(t, later, 1005, pdp)
}

func TestTokenKeysInTransit(t *testing.T) {
	t.Parallel()
	bao := testbed.StartOpenBao(t)
	// This is the policy of docs/run/keys.md, for any key.
	bao.Write(t, "sys/policies/acl/pdp", object{"policy": `
		path "transit/keys/+"        { capabilities = ["read"] }
		path "transit/sign/+"        { capabilities = ["update"] }
		path "transit/keys/+/rotate" { capabilities = ["update"] }`})
	bao.Write(t, "sys/auth/approle", object{"type": "approle"})
	bao.Write(t, "auth/approle/role/pdp", object{"token_policies": "pdp"})
	bao.Write(t, "auth/approle/role/pdp/role-id", object{"role_id": "pdp"})
	const secretID = "secret-of-the-approle"
	bao.Write(t, "auth/approle/role/pdp/custom-secret-id", object{"secret_id": secretID})
	secretFile := filepath.Join(t.TempDir(), "secret-id")
	testbed.Check(t, os.WriteFile(secretFile, []byte(secretID+"\n"), 0o600))
	flags := func(key string) []string {
		return []string{
			"--transit-addr", bao.URL, "--transit-key", key, "--transit-timeout", testbed.Patience.String(),
			"--transit-role-id", "pdp", "--transit-secret-id-file", secretFile,
		}
	}

	for keyType, algorithm := range map[string]string{"ed25519": "EdDSA", "ecdsa-p256": "ES256", "rsa-2048": "RS256"} {
		t.Run(algorithm, func(t *testing.T) { keysRotate(t, algorithm, startPDP(t, flags(bao.NewKey(t, keyType))...)) })
	}
	t.Run("fleet", func(t *testing.T) {
		shared := append(flags(bao.NewKey(t, "ecdsa-p256")), testbed.StartRedis(t).Flags()...)
		keysRotate(t, "ES256", startPDP(t, shared...), startPDP(t, shared...))
	})
	t.Run("a wrong key ends the start", func(t *testing.T) {
		_, notes := changeCommand(t, 1, append([]string{"serve", "--bundle", "testdata/bundle", "--state", t.TempDir()}, flags("absent")...)...)
		wantText(t, notes, "bao write transit/keys/absent")
	})

	key := bao.NewKey(t, "ed25519")
	pdp := startPDP(t, flags(key)...)
	t.Run("changes made in Transit", func(t *testing.T) {
		old := pdp.NewAgent(t, "worker")
		bao.Write(t, "transit/keys/"+key+"/rotate", nil)
		if out := keysCommand(t, pdp, 0, "stage"); !strings.Contains(out, "2 staged") || strings.Contains(out, "3 staged") {
			t.Errorf("the version that was there must be staged: %s", out)
		}
		keysCommand(t, pdp, 0, "activate", "2")
		bao.Write(t, "transit/keys/"+key+"/config", object{"min_encryption_version": 2})
		wantText(t, keysCommand(t, pdp, 1, "activate", "1"), "cannot sign")
		bao.Write(t, "transit/keys/"+key+"/config", object{"min_decryption_version": 2})
		wantText(t, keysCommand(t, pdp, 0, "stage"), "1 retired", "2 active")
		keysWantCode(t, old, 1004, pdp)
	})

	agent := pdp.NewAgent(t, "worker")
	bao.Kill()
	log := pdp.Log(t)
	for range 2 { // The second time, it has started during the outage.
		keysWantCode(t, agent, 0, pdp)
		reply := pdp.Operate(t, http.MethodPost, "/v1/seal/sessions", object{
			"execution_id": "late", "sub": "late", "security_context": "worker", "public_key_b64": agent.Key.Public(),
		})
		if reply.Status != http.StatusServiceUnavailable || reply.Denial().Reason != "signer_unavailable" {
			t.Errorf("a registration got %v", reply)
		}
		wantText(t, keysCommand(t, pdp, 0, "list"), "Warning: tokens cannot be signed: ", "no answer from OpenBao")
		log += pdp.Log(t)
		pdp.Restart(t)
	}
	if _, err := os.Stat(filepath.Join(pdp.State, "token-keys.json")); err == nil || strings.Contains(log, secretID) {
		t.Errorf("a private key is in the state folder, or the secret id in the log:\n%s", log)
	}
}
