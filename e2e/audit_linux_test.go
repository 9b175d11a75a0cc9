package e2e_test

import (
	"net/http"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// A limit on the size of the server's files stands in for a full disk: a write stops halfway, and then fails.
func TestServiceResumesWhenThereIsRoom(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	call := func() int { return auditDecide(t, pdp, agent.Call(t, "echo", nil)).Code }
	ready := func() bool {
		return testbed.Send(t, pdp.Admin, testbed.Request{Method: http.MethodGet, Target: "/readyz"}).Status == http.StatusOK
	}
	var before unix.Rlimit
	testbed.Check(t, unix.Prlimit(pdp.PID(), unix.RLIMIT_FSIZE, nil, &before))
	testbed.Check(t, unix.Prlimit(pdp.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(len(pdp.AuditText(t))) + 50, Max: before.Max}, nil))
	if code := call(); code != 3002 || ready() {
		t.Fatalf("with no room, a call got %d, or the server is ready", code)
	}
	testbed.Check(t, unix.Prlimit(pdp.PID(), unix.RLIMIT_FSIZE, &before, nil))
	testbed.Eventually(t, "service to resume", func() bool { return ready() && call() == 0 })
	auditStop(t, pdp)
	auditCommand(t, pdp.State, 0, "Intact", "verify")
	auditCommand(t, pdp.State, 0, "AuditResumed", "search")
}
