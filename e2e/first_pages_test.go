package e2e_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// withoutInstalling leaves out the block that builds pdp, since the desk has the binary under test.
func withoutInstalling(t *testing.T, blocks []testbed.Block) []testbed.Block {
	t.Helper()
	blocks = slices.DeleteFunc(blocks, func(block testbed.Block) bool {
		return strings.HasPrefix(block.Text, "go install ./cmd/pdp") || strings.HasPrefix(block.Text, "make build")
	})
	if !slices.ContainsFunc(blocks, func(block testbed.Block) bool { return block.Language == "sh" }) {
		t.Fatal("the page has no commands to run")
	}
	return blocks
}

func TestTheREADMERunsAsWritten(t *testing.T) {
	t.Parallel()
	const policy = "policy/contexts/research.yaml"
	blocks := testbed.Blocks(t, "README.md")
	at := slices.IndexFunc(blocks, func(block testbed.Block) bool { return strings.HasPrefix(block.Text, "# "+policy) })
	if at < 0 {
		t.Fatalf("the README does not show %s", policy)
	}
	desk := newAuthorDesk(t)
	file := filepath.Join(desk.dir, policy)
	testbed.Check(t, os.MkdirAll(filepath.Dir(file), 0o700))
	testbed.Check(t, os.WriteFile(file, []byte(blocks[at].Text), 0o600))
	desk.run(t, withoutInstalling(t, blocks))
}

func TestTheQuickStartRunsAsWritten(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t)
	desk.copyIn(t, "testdata/policies/research-safe")
	desk.run(t, withoutInstalling(t, testbed.Blocks(t, "docs/start/quickstart.md")))
}
