package pdp_test

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/seal-pdp/seal-pdp/envelope/vpe"
	"github.com/seal-pdp/seal-pdp/pdp"
)

func ExampleVPEConfig() {
	if err := decideVPE(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// allowed: fs.read for agent:writer
	// denied: NONCE_REPLAY
}

func decideVPE(ctx context.Context) error {
	folder, err := os.MkdirTemp("", "pdp")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()

	// The bundle lists the agent's key among its identities.
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	identity := fmt.Sprintf(`- {format: vpe, subject: "agent:writer", context: research-safe, public_key: "%x"}`, public)
	bundle, err := bundleWithIdentity(folder, identity)
	if err != nil {
		return err
	}
	point, err := pdp.Open(pdp.Config{
		Bundle: bundle,
		State:  filepath.Join(folder, "state"),
		VPE:    &pdp.VPEConfig{Audiences: []string{"agent:demo"}},
	})
	if err != nil {
		return err
	}
	defer point.Close()

	signed, err := vpe.Sign(vpe.Draft{
		Issuer:   "agent:writer",
		Audience: "agent:demo",
		Prompt:   `{"tool": "fs.read", "arguments": {"path": "/workspace/notes.txt"}}`,
		Scope:    []byte(`{"allowed_tools": ["fs.read"]}`),
	}, private)
	if err != nil {
		return err
	}
	// An envelope serves one call, so the second decision is a denial.
	for range 2 {
		if decision := point.Decide(ctx, pdp.Request{Format: "vpe", Body: signed}); decision.Allow {
			fmt.Printf("allowed: %s for %s\n", decision.Tool, decision.Caller.Subject)
		} else {
			fmt.Println("denied:", decision.Reason)
		}
	}
	return nil
}

// bundleWithIdentity copies a sample bundle into folder, adds an identity to it, and returns its path.
func bundleWithIdentity(folder, identity string) (string, error) {
	bundle := filepath.Join(folder, "policy")
	if err := os.CopyFS(bundle, os.DirFS("../testdata/policies/research-safe")); err != nil {
		return "", err
	}
	if err := os.Mkdir(filepath.Join(bundle, "identities"), 0o700); err != nil {
		return "", err
	}
	return bundle, os.WriteFile(filepath.Join(bundle, "identities", "agents.yaml"), []byte(identity), 0o600)
}
