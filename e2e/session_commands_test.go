package e2e_test

import (
	"bytes"
	"errors"
	"io"
	"os/exec"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestTheQuickStartsCommands(t *testing.T) {
	t.Parallel()
	server := testbed.StartPDP(t, testbed.Path(t, "testdata/policies/research-safe"))
	pdp := func(status int, want string, args ...string) {
		t.Helper()
		command := testbed.Command(testbed.Binary(t), args...)
		command.Env = append(command.Env, "PDP_STATE="+server.State, "PDP_ADMIN="+server.Admin, "PDP_URL=http://"+server.HTTP+"/v1/decide")
		output, err := command.CombinedOutput()
		if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
			t.Fatal(err)
		}
		if command.ProcessState.ExitCode() != status || !bytes.Contains(output, []byte(want)) {
			t.Errorf("pdp %q: %v, want status %d and %q:\n%s", args, command.ProcessState, status, want, output)
		}
	}
	read := []string{"call", "--tool", "fs.read", "--args", `{"path": "/workspace/notes.txt"}`}

	pdp(2, "pdp session create", read...)
	pdp(1, "no-such", "session", "create", "--context", "no-such")
	pdp(0, "development only", "session", "create", "--context", "research-safe", "--execution", "run-1")
	pdp(0, `"allow":true`, read...)
	pdp(1, `"code":2002`, "call", "--tool", "fs.read", "--args", `{"path": "/etc/passwd"}`)
	pdp(2, "--args: the arguments are not JSON", "call", "--tool", "fs.read", "--args", `{path}`)
	pdp(1, "404 Not Found is no verdict", "call", "--tool", "fs.read", "--url", server.HTTP)
	pdp(2, "start `pdp serve` first", "session", "list", "--state", t.TempDir())
	pdp(2, "Usage: pdp session revoke EXECUTION_ID", "session", "revoke")
	pdp(0, "run-1", "session", "list")
	pdp(0, "Revoked run-1", "session", "revoke", "run-1")
	pdp(1, `"code":1006`, read...)

	pdp(0, "pdp ", "version")
	pdp(0, "complete", "completion", "bash")
	pdp(2, "Did you mean", "serv")
	pdp(2, "bundle", "serve")
}

func TestASlowClientIsCutOff(t *testing.T) {
	t.Parallel()
	conn := testbed.Dial(t, startPDP(t).HTTP)
	_, err := io.WriteString(conn, "POST /v1/decide HTTP/1.1\r\nHost: localhost\r\n")
	testbed.Check(t, err)
	// The read would fail at the testbed's own deadline if the server never hung up.
	if answer, err := io.ReadAll(conn); err != nil || bytes.Contains(answer, []byte(" 200 ")) {
		t.Errorf("got %q, %v", answer, err)
	}
}
