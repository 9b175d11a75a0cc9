package callproof

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
)

var (
	agentKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	otherKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, ed25519.SeedSize))
)

func envelopeOf(t *testing.T, key ed25519.PrivateKey, tool string) *envelope.Envelope {
	t.Helper()
	payload := `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"` + tool + `"}}`
	body, err := envelope.Sign(key, "a.b.c", []byte(payload), time.Unix(1_800_000_000, 0))
	testbed.Check(t, err)
	parsed, err := envelope.Parse(string(body), envelope.Options{})
	testbed.Check(t, err)
	return parsed
}

// writeLog returns the folder of a closed log with these records.
func writeLog(t *testing.T, ring *keyring.Ring, records ...audit.Record) string {
	t.Helper()
	dir := t.TempDir()
	log, err := audit.Open(dir, audit.Options{Keys: ring})
	testbed.Check(t, err)
	for _, record := range records {
		record.Subject, record.Execution = "agent", "run"
		testbed.Check(t, log.Write(&record))
	}
	testbed.Check(t, log.Close())
	return dir
}

func wantError(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an error with %q", err, cause)
	}
}

func TestAProofTiesAnEnvelopeToItsSessionsKey(t *testing.T) {
	ring, err := keyring.Open(t.TempDir())
	testbed.Check(t, err)
	call, keys := envelopeOf(t, agentKey, "echo"), ring.Public()
	publicKey := base64.StdEncoding.EncodeToString(agentKey[ed25519.SeedSize:])
	registrar := writeLog(t, ring, audit.Record{Event: audit.AttestationSucceeded, PublicKey: publicKey})
	decider := writeLog(t, ring,
		audit.Record{Event: audit.SignatureVerificationFailed, Decision: audit.Deny, MessageDigest: call.Digest},
		audit.Record{Event: audit.ToolCallAuthorized, Decision: audit.Allow, MessageDigest: call.Digest},
	)

	proof, err := Find(t.Context(), []string{decider, registrar}, call, keys)
	testbed.Check(t, err)
	finding, err := proof.Check(call, keys)
	testbed.Check(t, err)
	if finding.Call.Decision != audit.Allow || finding.Session.PublicKey != publicKey {
		t.Errorf("the proof shows %+v", finding)
	}

	_, err = Find(t.Context(), []string{registrar}, call, keys)
	wantError(t, err, "no record of this envelope")
	_, err = Find(t.Context(), []string{decider}, call, keys)
	wantError(t, err, "no registration")

	_, err = proof.Check(envelopeOf(t, agentKey, "other"), keys)
	wantError(t, err, "another envelope")
	_, err = proof.Check(envelopeOf(t, otherKey, "echo"), keys)
	wantError(t, err, "did not sign")
	_, err = proof.Check(call, evidence.Keys{})
	wantError(t, err, "not in the key set")
	_, err = (&Proof{Kind: kind, Session: proof.Call, Call: proof.Call}).Check(call, keys)
	wantError(t, err, "not the registration")
	proof.Call.Line = strings.Replace(proof.Call.Line, audit.Allow, audit.Deny, 1)
	_, err = proof.Check(call, keys)
	wantError(t, err, "the call's record")
}
