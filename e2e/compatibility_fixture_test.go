package e2e_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
	decide "github.com/seal-pdp/seal-pdp/pdp"
)

const fixturesFolder = "testdata/compatibility"

var (
	newFixture       = flag.String("new-fixture", "", "write what this version stores into a new folder of this name in "+fixturesFolder)
	fixtureArguments = object{"path": "/workspace/notes.txt"}
)

// storedFixture is the folder of one fixture.
type storedFixture string

func (f storedFixture) path(name string) string {
	return filepath.Join(string(f), filepath.FromSlash(name))
}

func (f storedFixture) read(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(f.path(name))
	testbed.Check(t, err)
	return data
}

func (f storedFixture) write(t *testing.T, name string, data []byte) {
	t.Helper()
	testbed.Check(t, os.MkdirAll(filepath.Dir(f.path(name)), 0o700))
	testbed.Check(t, os.WriteFile(f.path(name), data, 0o600))
}

func (f storedFixture) writeJSON(t *testing.T, name string, value any) {
	t.Helper()
	data, err := json.Marshal(value)
	testbed.Check(t, err)
	f.write(t, name, data)
}

func (f storedFixture) agent(t *testing.T, execution string) *testbed.Agent {
	t.Helper()
	return &testbed.Agent{Key: fixtureKey(execution), Token: string(f.read(t, execution+".token"))}
}

func (f storedFixture) seal(t *testing.T) *actionseal.Seal {
	t.Helper()
	keys, err := actionseal.ParseKeys(f.read(t, "keys.json"))
	testbed.Check(t, err)
	seal, err := actionseal.Verify(f.read(t, "seal.json"), actionseal.Trust{Servers: keys})
	testbed.Check(t, err)
	return seal
}

// fixtureKey has a seed that says what it is.
func fixtureKey(purpose string) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(fmt.Appendf(nil, "TEST KEY, NEVER USE IT: %-8s", purpose))
}

func TestWriteAFixture(t *testing.T) {
	if *newFixture == "" {
		t.Skip("`make fixture NAME=...` runs this")
	}
	target, f := testbed.Path(t, fixturesFolder+"/"+*newFixture), storedFixture(t.TempDir())
	if _, err := os.Stat(target); err == nil {
		t.Fatalf("%s exists, and a fixture is never rewritten; choose a new name", target)
	}
	f.writeKeys(t)
	synctest.Test(t, func(t *testing.T) {
		earlier := storedFixture(t.TempDir())
		earlier.writeBundle(t, "earlier")
		f.writeCalls(t, earlier.path("bundle.tar.gz"))
		f.writeBundle(t, "built")
		f.writeRecords(t)
	})
	head, _ := changeCommand(t, 0, "audit", "head", "--state", f.path("state"))
	f.write(t, "head.json", []byte(head))
	testbed.Check(t, os.Remove(f.path("state/lock")))
	testbed.Check(t, os.CopyFS(target, os.DirFS(string(f))))
}

func (f storedFixture) writeKeys(t *testing.T) {
	t.Helper()
	f.write(t, "state/operator.token", []byte("TEST-OPERATOR-TOKEN-NEVER-USE-IT\n"))
	f.writeJSON(t, "state/token-keys.json", object{"version": 1, "ed25519_seeds": object{"1": fixtureKey("tokens").Seed()}})
	f.writeJSON(t, "state/evidence.key", object{"version": 1, "seed": fixtureKey("evidence").Seed()})
	public, err := x509.MarshalPKIXPublicKey(fixtureKey("bundle").Public())
	testbed.Check(t, err)
	f.write(t, "bundle-key.pem", pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public}))
}

func (f storedFixture) writeBundle(t *testing.T, revision string) {
	t.Helper()
	bundle, err := bundles.Load("testdata/fixture")
	testbed.Check(t, err)
	archive, err := bundle.Build(bundles.BuildOptions{Revision: revision, Key: fixtureKey("bundle")})
	testbed.Check(t, err)
	f.write(t, "bundle.tar.gz", archive)
}

// writeCalls leaves a live and a revoked session, and an allowed and a denied call.
func (f storedFixture) writeCalls(t *testing.T, bundle string) {
	t.Helper()
	point := decide.On(f.open(t, bundle))
	defer func() { testbed.Check(t, point.Close()) }()
	for _, execution := range []string{"live", "revoked"} {
		token, err := point.Register(t.Context(), decide.Session{
			Execution: execution, Subject: "agent-1", Context: "reader", ToolPatterns: []string{"fs.*"},
			PublicKey: ed25519.PublicKey(fixtureKey(execution)[ed25519.SeedSize:]),
		})
		testbed.Check(t, err)
		f.write(t, execution+".token", []byte(token))
	}
	testbed.Check(t, point.Revoke(t.Context(), "revoked"))
	agent := f.agent(t, "live")
	call := agent.Call(t, "fs.read", fixtureArguments)
	allowed := point.Decide(t.Context(), decide.Request{Body: call})
	denied := point.Decide(t.Context(), decide.Request{Body: agent.Call(t, "fs.delete", fixtureArguments)})
	if !allowed.Allow || denied.Allow {
		t.Fatalf("got %+v and %+v, want an allow and a denial", allowed, denied)
	}
	f.write(t, "envelope.json", call)
	f.write(t, "seal.json", allowed.Seal)
}

// writeRecords leaves a rollback, a grant and the allowed call's receipt.
func (f storedFixture) writeRecords(t *testing.T) {
	t.Helper()
	parts := f.open(t, f.path("bundle.tar.gz"))
	defer func() { testbed.Check(t, parts.Close()) }()
	testbed.Check(t, parts.Rollout.Rollback(t.Context(), "rollback-1", rollout.Request{Revision: "earlier"}))
	_, err := parts.Attestation.Grant(t.Context(), []byte(`{"workload_id": "waiting", "security_context": "reader"}`))
	testbed.Check(t, err)
	f.write(t, "keys.json", f.read(t, "state/"+keyring.PublicFile))
	receipt := parts.Seals.Receipt(t.Context(), f.seal(t).AuditLogID)
	if receipt.Status != http.StatusOK {
		t.Fatalf("no receipt: %s", receipt.Body)
	}
	f.write(t, "receipt.json", receipt.Body)
}
