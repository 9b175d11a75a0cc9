package pdp_test

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/envelope/basil"
	"github.com/seal-pdp/seal-pdp/envelope/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/pdp"
)

const notesArguments = `{"path": "/workspace/notes.txt"}`

// withFolders gives a Config a state folder, and a bundle that has this identity.
func withFolders(t *testing.T, config pdp.Config, identity string) pdp.Config {
	t.Helper()
	bundle, err := bundleWithIdentity(t.TempDir(), identity)
	testbed.Check(t, err)
	config.Bundle = bundle
	config.State = filepath.Join(t.TempDir(), "state")
	return config
}

func openPoint(t *testing.T, config pdp.Config) *pdp.Point {
	t.Helper()
	point, err := pdp.Open(config)
	testbed.Check(t, err)
	t.Cleanup(func() { _ = point.Close() })
	return point
}

func TestAnEmbedderTurnsOnSigilum(t *testing.T) {
	t.Parallel()
	const origin = "https://tools.example"
	approved, err := sigilum.NewIdentity("acme", time.Time{})
	testbed.Check(t, err)
	stranger, err := sigilum.NewIdentity("acme", time.Time{})
	testbed.Check(t, err)
	point := openPoint(t, withFolders(t, pdp.Config{Sigilum: &pdp.SigilumConfig{
		Origins: []string{origin},
		Claims:  []pdp.SigilumClaim{{Namespace: "acme", Service: "files", PublicKey: approved.PublicKey()}},
	}}, "- {format: sigilum, subject: acme, context: research-safe}"))

	for _, c := range []struct {
		agent           *sigilum.Identity
		service, reason string
	}{
		{approved, "files", ""},
		{approved, "billing", "AUTH_CLAIM_REQUIRED"},
		{stranger, "files", "AUTH_CLAIM_REQUIRED"},
	} {
		path, body := "/mcp/"+c.service+"/tools/fs.read/call", []byte(notesArguments)
		header, err := c.agent.Sign(http.MethodPost, origin+path, body, sigilum.SignOptions{})
		testbed.Check(t, err)
		request := &http.Request{Method: http.MethodPost, Host: "tools.example", RequestURI: path, Header: header}
		decision := point.Decide(t.Context(), pdp.Request{Format: "sigilum", Body: body, HTTP: request})
		if decision.Allow != (c.reason == "") || decision.Reason != c.reason {
			t.Errorf("%s: got %q (%s), want %q", path, decision.Reason, decision.Message, c.reason)
		}
	}
}

func TestAnEmbedderTurnsOnBasil(t *testing.T) {
	t.Parallel()
	broker, err := basil.GenerateKeys("basil://embedded", "ed25519")
	testbed.Check(t, err)
	agent, err := basil.GenerateKeys("agent-1", "es256")
	testbed.Check(t, err)
	keyFile := filepath.Join(t.TempDir(), "broker.json")
	testbed.Check(t, os.WriteFile(keyFile, broker.File(), 0o600))
	config := pdp.Config{Basil: &pdp.BasilConfig{KeyFiles: []string{keyFile}}}
	point := openPoint(t, withFolders(t, config, agent.Identity("research-safe")))

	for arguments, allowed := range map[string]bool{notesArguments: true, `{"path": "/etc/passwd"}`: false} {
		request, err := agent.SealCall(broker, "fs.read", []byte(arguments), time.Now())
		testbed.Check(t, err)
		decision := point.Decide(t.Context(), pdp.Request{Format: "basil", Body: request})
		if decision.Allow != allowed || decision.Reply == nil {
			t.Fatalf("%s: got %+v", arguments, decision)
		}
		response, err := agent.OpenResponse(broker, request, decision.Reply.Body, time.Now())
		testbed.Check(t, err)
		if response.OK() != allowed || !bytes.Contains(response.Decision, []byte(decision.RequestID)) {
			t.Errorf("%s: the response is %+v", arguments, response)
		}
	}
}

func wantNoFlag(t *testing.T, message, want string) {
	t.Helper()
	if strings.Contains(message, " --") || strings.HasPrefix(message, "--") || !strings.Contains(message, want) {
		t.Errorf("got %q, want %q and no flag", message, want)
	}
}

func TestErrorsOfOpenNameNoFlag(t *testing.T) {
	t.Parallel()
	for want, config := range map[string]pdp.Config{
		"Config.VPE.Audiences":     {VPE: &pdp.VPEConfig{}},
		"Config.VPE.Secrets":       {VPE: &pdp.VPEConfig{Audiences: []string{"a"}, Secrets: "absent"}},
		"Config.Sigilum.Origins":   {Sigilum: &pdp.SigilumConfig{Origins: []string{"tools.example"}}},
		"Config.Sigilum.Claims[0]": {Sigilum: &pdp.SigilumConfig{Claims: []pdp.SigilumClaim{{Namespace: "acme"}}}},
		"KeyFiles is empty":        {Basil: &pdp.BasilConfig{}},
		"Config.Basil.KeyFiles: ":  {Basil: &pdp.BasilConfig{KeyFiles: []string{"absent"}}},
	} {
		_, err := pdp.Open(withFolders(t, config, "[]"))
		wantNoFlag(t, fmt.Sprint(err), want)
	}
	config := withFolders(t, pdp.Config{}, "[]")
	openPoint(t, config)
	_, err := pdp.Open(config)
	wantNoFlag(t, fmt.Sprint(err), "its own state folder")
}

func TestDenialsNameNoFlag(t *testing.T) {
	t.Parallel()
	point := openPoint(t, withFolders(t, pdp.Config{MaxBody: 4096, Sigilum: &pdp.SigilumConfig{}}, "[]"))
	other := openPoint(t, withFolders(t, pdp.Config{}, "[]"))
	public, private, err := ed25519.GenerateKey(nil)
	testbed.Check(t, err)
	token, err := other.Register(t.Context(), pdp.Session{Execution: "a", Subject: "b", Context: "research-safe", PublicKey: public})
	testbed.Check(t, err)
	foreign, err := envelope.Sign(private, token, []byte(`{"method": "tools/call", "params": {"name": "fs.read"}}`), time.Now())
	testbed.Check(t, err)

	for want, request := range map[string]pdp.Request{
		"Config.MaxBody":         {Body: make([]byte, 4097)},
		"does not turn on":       {Format: "vpe", Body: []byte("{}")},
		"the trusted key sets":   {Body: foreign},
		"Config.Sigilum.Origins": {Format: "sigilum", Body: []byte("{}"), HTTP: &http.Request{Host: "tools.example", RequestURI: "/"}},
	} {
		wantNoFlag(t, point.Decide(t.Context(), request).Message, want)
	}
}
