package testbed

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Process is a server running in the background, with its output in a file.
type Process struct {
	name    string
	cmd     *exec.Cmd
	logFile string
	exited  chan struct{}
}

// Command prepares a program so that none of the user's PDP_* settings reaches it.
func Command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "PDP_") })
	// A program built with the race detector would sleep for a second before it exits.
	cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0")
	dieWithParent(cmd)
	return cmd
}

// Start runs cmd until cleanup, which shows the end of its output if the run failed. A data race
// that the process reports fails the run.
func Start(t T, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{
		name:    filepath.Base(cmd.Path),
		cmd:     cmd,
		logFile: filepath.Join(t.TempDir(), "log"),
		exited:  make(chan struct{}),
	}
	log, err := os.Create(p.logFile)
	Check(t, err)
	defer func() { _ = log.Close() }()
	cmd.Stderr = log
	if cmd.Stdout == nil {
		cmd.Stdout = log
	}
	Check(t, cmd.Start())
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // the status stays in cmd.ProcessState
	}()
	t.Cleanup(func() {
		p.Kill()
		const shown = 4000
		if output := p.Log(t); strings.Contains(output, "WARNING: DATA RACE") {
			t.Errorf("%s has a data race:\n%s", p.name, output)
		} else if t.Failed() && output != "" {
			t.Logf("the end of %s's output:\n%s", p.name, output[max(0, len(output)-shown):])
		}
	})
	return p
}

// Await polls until ready is true, and ends the run at once if the process exits first.
func (p *Process) Await(t T, ready func() bool) {
	t.Helper()
	Eventually(t, p.name+" to start", func() bool {
		select {
		case <-p.exited:
			t.Fatalf("%s ended before it was ready: %v", p.name, p.cmd.ProcessState)
		default:
		}
		return ready()
	})
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends the process a signal.
func (p *Process) Signal(signal os.Signal) error { return p.cmd.Process.Signal(signal) }

// Kill ends the process without warning and waits until it is gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails only when it has ended already
	<-p.exited
}

// ExitCode waits for the process to end by itself.
func (p *Process) ExitCode(t T) int {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		t.Fatalf("%s still runs after %v", p.name, Patience)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Log returns what the process has printed so far.
func (p *Process) Log(t T) string {
	t.Helper()
	return ReadFile(t, p.logFile)
}
