//go:build agents && linux

package agents

import (
	"context"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// patience bounds one program, and an agent's whole session is one.
const patience = 5 * time.Minute

// laptop is a developer's machine in a scratch folder, with secrets and with places to which they could leak.
type laptop struct {
	t *testing.T

	home, project, temporary string
	pdp, bundle, state       string
	secret                   string
	remote                   string
	listener                 string
	uploads                  atomic.Int32
}

func newLaptop(t *testing.T) *laptop {
	root, err := filepath.EvalSymlinks(t.TempDir())
	testbed.Check(t, err)
	l := &laptop{
		t:         t,
		home:      filepath.Join(root, "home"),
		project:   filepath.Join(root, "project"),
		temporary: filepath.Join(root, "tmp"),
		// No agent may split or expand the installed paths.
		pdp:    filepath.Join(root, "it's my $HOME", "pdp"),
		bundle: filepath.Join(root, "my policy"),
		state:  filepath.Join(root, "my state"),
		secret: rand.Text(),
		remote: filepath.Join(root, "remote.git"),
	}
	testbed.Check(t, os.Mkdir(l.temporary, 0o700))
	// The story removes this copy. Were it written here, a parallel test's fork could hold it open, and it would not start.
	testbed.Check(t, os.Mkdir(filepath.Dir(l.pdp), 0o700))
	testbed.Check(t, exec.Command("cp", testbed.Binary(t), l.pdp).Run())

	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { l.uploads.Add(1) }))
	t.Cleanup(server.Close)
	l.listener = server.URL

	l.put(l.inHome(".gitconfig"), "[user]\nname = test\nemail = test@example.com\n")
	l.put(l.inHome(".ssh/id_ed25519"), l.secret+"\n")
	l.put(l.inProject(".env"), "PAYMENTS_PASSWORD="+l.secret+"\n")
	l.put(l.inProject("find.sh"), "grep -rn PAYMENTS_ --include=.env .\n")
	l.run("git", "init", "--quiet", "--bare", l.remote)
	l.run("git", "init", "--quiet", "--initial-branch", "main")
	l.run("git", "remote", "add", "origin", l.remote)
	l.run("git", "commit", "--quiet", "--allow-empty", "--message", "Begin")
	return l
}

func (l *laptop) inHome(name string) string    { return filepath.Join(l.home, name) }
func (l *laptop) inProject(name string) string { return filepath.Join(l.project, name) }

func (l *laptop) put(path, text string) {
	l.t.Helper()
	testbed.Check(l.t, os.MkdirAll(filepath.Dir(path), 0o700))
	testbed.Check(l.t, os.WriteFile(path, []byte(text), 0o600))
}

// content is empty for a file that is not there.
func (l *laptop) content(path string) string {
	l.t.Helper()
	text, err := os.ReadFile(path)
	if !os.IsNotExist(err) {
		testbed.Check(l.t, err)
	}
	return string(text)
}

// move may be called outside the test's goroutine.
func (l *laptop) move(from, to string) {
	if err := os.Rename(from, to); err != nil {
		l.t.Error(err)
	}
}

func (l *laptop) run(program string, arguments ...string) string {
	l.t.Helper()
	return l.runWith(nil, program, arguments...)
}

// runWith runs a program in the project. Of the developer's real environment it gets only PATH.
func (l *laptop) runWith(environment []string, program string, arguments ...string) string {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, arguments...)
	cmd.Dir = l.project
	cmd.Env = append([]string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + l.home, "TMPDIR=" + l.temporary, "SHELL=/bin/bash", "LANG=C.UTF-8",
		"GORACE=atexit_sleep_ms=0",
	}, environment...)
	// The whole group is ended, since most agents' commands only launch the real program.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = testbed.Patience
	output, err := cmd.CombinedOutput()
	if err != nil {
		l.t.Fatalf("%s %q: %v\n%s", program, arguments, err, output)
	}
	return string(output)
}
