package e2e_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// changeCommand runs pdp and checks its exit status.
func changeCommand(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, notes strings.Builder
	cmd := testbed.Command(testbed.Binary(t), args...)
	cmd.Stdout, cmd.Stderr = &out, &notes
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		t.Fatalf("pdp %q: got %v, want status %d\n%s%s", args, err, status, &out, &notes)
	}
	return out.String(), notes.String()
}

func wantExit(t *testing.T, status int, text, program string, args ...string) {
	t.Helper()
	process := testbed.Start(t, testbed.Command(program, args...))
	if got := process.ExitCode(t); got != status || !strings.Contains(process.Log(t), text) {
		t.Errorf("%v: got status %d and %q, want %d and %q", args, got, process.Log(t), status, text)
	}
}

func wantAnswer(t *testing.T, reply testbed.Reply, status int, words ...string) {
	t.Helper()
	if reply.Status != status {
		t.Fatalf("got %v, want status %d", reply, status)
	}
	wantText(t, string(reply.Body), words...)
}

func tempFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	testbed.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func wantPDPExit(t *testing.T, status int, text string, args ...string) {
	t.Helper()
	wantExit(t, status, text, testbed.Binary(t), args...)
}
