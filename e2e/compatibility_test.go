package e2e_test

import (
	"crypto"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/node"
	decide "github.com/seal-pdp/seal-pdp/pdp"
)

// forEachFixture runs the test on a private copy of what each earlier version stored.
func forEachFixture(t *testing.T, test func(*testing.T, storedFixture)) {
	t.Helper()
	states, err := filepath.Glob(testbed.Path(t, fixturesFolder+"/*/state"))
	if err != nil || len(states) == 0 {
		t.Fatalf("found no fixture in %s: %v", fixturesFolder, err)
	}
	for _, state := range states {
		original := filepath.Dir(state)
		t.Run(filepath.Base(original), func(t *testing.T) {
			folder := t.TempDir()
			testbed.Check(t, os.CopyFS(folder, os.DirFS(original)))
			// Git does not keep the modes that pdp gave the files.
			testbed.Check(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
				if err != nil {
					return err
				}
				if entry.IsDir() {
					return os.Chmod(path, 0o700)
				}
				return os.Chmod(path, 0o600)
			}))
			test(t, storedFixture(folder))
		})
	}
}

// Every bubble begins at the moment at which the fixtures were written, so nothing in them has expired.
func TestAnUpgradeKeepsWhatWasStored(t *testing.T) {
	t.Parallel()
	forEachFixture(t, func(t *testing.T, f storedFixture) {
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(5 * time.Second) // Writing them took some of the bubble's time.
			parts := f.open(t, f.path("bundle.tar.gz"))
			defer func() { testbed.Check(t, parts.Close()) }()
			wantStoredVerdicts(t, f, decide.On(parts))
			wantStoredRecords(t, parts)
		})
	})
}

func wantStoredVerdicts(t *testing.T, f storedFixture, point *decide.Point) {
	t.Helper()
	live, revoked := f.agent(t, "live"), f.agent(t, "revoked")
	for name, c := range map[string]struct {
		envelope []byte
		code     int
	}{
		"a live session":         {live.Call(t, "fs.read", fixtureArguments), 0},
		"a revoked session":      {revoked.Call(t, "fs.read", fixtureArguments), 1006},
		"a spent envelope":       {f.read(t, "envelope.json"), 1003},
		"the session's patterns": {live.Call(t, "web.fetch", nil), 2000},
		"the deny list":          {live.Call(t, "fs.delete", fixtureArguments), 2001},
		"the path allowlist":     {live.Call(t, "fs.read", object{"path": "/etc/passwd"}), 2002},
		"the bundle's tools":     {live.Call(t, "fs.copy", object{"place": "/etc"}), 2002},
		"the bundle's rule":      {live.Call(t, "fs.write", fixtureArguments), 2003},
	} {
		d := point.Decide(t.Context(), decide.Request{Body: c.envelope})
		if int(d.Code) != c.code || d.Allow != (c.code == 0) || d.Bundle != "earlier" {
			t.Errorf("%s: got code %d (%s) from bundle %q, want %d from the pinned one", name, d.Code, d.Message, d.Bundle, c.code)
		}
	}
}

func wantStoredRecords(t *testing.T, parts *node.Node) {
	t.Helper()
	if report := parts.Rollout.Report(); report.Pin == nil || len(report.History) != 2 {
		t.Errorf("got %+v, want a pin and two revisions", report)
	}
	if grants, err := parts.Attestation.Grants(t.Context()); err != nil || len(grants) != 1 || grants[0].Workload != "waiting" {
		t.Errorf("got the grants %+v and %v, want the one that waits", grants, err)
	}
}

func TestOldEvidenceAndBundlesServeToday(t *testing.T) {
	t.Parallel()
	forEachFixture(t, func(t *testing.T, f storedFixture) {
		state, keys := f.path("state"), "--jwks="+f.path("keys.json")
		auditCommand(t, state, 0, `"ToolCallAuthorized"`, "search", "--execution", "live", "--json")
		auditCommand(t, state, 0, "live", "prove", f.path("envelope.json"), keys)
		changeCommand(t, 0, "verify", "seal", f.path("seal.json"), "--receipt", f.path("receipt.json"), keys)

		// A later flag overrides the testbed's own.
		pdp := startPDP(t, "--state", state, "--bundle", f.path("bundle.tar.gz"), "--bundle-key", f.path("bundle-key.pem"), "--action-seals")
		pdp.State = state
		if revision := pdp.Revision(t); revision != "built" {
			t.Errorf("revision %q is live, want the archive's: the pin has expired", revision)
		}
		if denial := auditDecide(t, pdp, f.agent(t, "live").Call(t, "fs.read", fixtureArguments)); denial.Code/1000 != 1 {
			t.Errorf("an expired session got %+v", denial)
		}
		agent := pdp.NewAgent(t, "reader")
		decide := testbed.Request{Target: "/v1/decide", Body: agent.Call(t, "fs.read", fixtureArguments)}
		wantAnswer(t, testbed.Send(t, pdp.HTTP, decide), http.StatusOK)
		if denial := auditDecide(t, pdp, agent.Call(t, "fs.write", fixtureArguments)); denial.Code != 2003 {
			t.Errorf("the archive's rule did not deny: %+v", denial)
		}
		wantReceipt(t, pdp, f.seal(t))
		auditStop(t, pdp)
		auditCommand(t, state, 0, "", "verify", keys, "--head", f.path("head.json"))
	})
}

func (f storedFixture) open(t *testing.T, bundle string) *node.Node {
	t.Helper()
	config := node.Config{Bundle: bundle, State: f.path("state"), RuleTimeout: testbed.Patience}
	config.Sourcing.Keys, config.ActionSeals.On = []crypto.PublicKey{fixtureKey("bundle").Public()}, true
	config.Sourcing.NoFileEvents = true
	parts, err := node.Open(t.Context(), config)
	testbed.Check(t, err)
	return parts
}
