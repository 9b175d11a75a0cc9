//go:build unix

package proctree

import (
	"crypto/rand"
	"log/slog"
	"os/exec"
	"sync"
	"syscall"
)

// markPrefix begins the name of the environment variable that marks a tree.
const markPrefix = "SEAL_TETHER_"

// Supervisor starts process trees. It is safe for concurrent use.
type Supervisor struct {
	log *slog.Logger

	mu sync.Mutex
	// groups has each tree's process group by its mark, and 0 while it is being started.
	groups   map[string]int
	watchdog *watchdog
	closed   bool
}

// NewSupervisor returns a Supervisor. It starts nothing.
func NewSupervisor(log *slog.Logger) *Supervisor {
	return &Supervisor{log: log, groups: map[string]int{}}
}

// Close ends the watchdog. Release every tree first.
func (s *Supervisor) Close() {
	s.mu.Lock()
	s.closed = true
	last := s.watchdog
	s.mu.Unlock()
	if last != nil {
		last.stop()
	}
}

// Tree is a program and all that it has started: its process group and, on Linux, every process
// that has inherited its mark, which finds those that left the group.
type Tree struct {
	supervisor *Supervisor
	mark       string
	group      int
}

// Start starts cmd in a process group of its own, which also keeps a terminal's Ctrl-C from it.
// Its tree must be released.
func (s *Supervisor) Start(cmd *exec.Cmd) (*Tree, error) {
	t := &Tree{supervisor: s, mark: markPrefix + rand.Text()}
	cmd.Env = append(cmd.Environ(), t.mark+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	// The mark goes first, since we may be killed the moment that the program has started.
	s.update(t.mark, 0)
	if err := cmd.Start(); err != nil {
		s.update(t.mark, released)
		return nil, err
	}
	t.group = cmd.Process.Pid
	s.update(t.mark, t.group)
	return t, nil
}

// Terminate asks them all to end.
func (t *Tree) Terminate() { signalAll(map[string]int{t.mark: t.group}, syscall.SIGTERM) }

// Kill ends them all.
func (t *Tree) Kill() { signalAll(map[string]int{t.mark: t.group}, syscall.SIGKILL) }

// Release kills those that are left, and forgets the tree.
func (t *Tree) Release() {
	t.Kill()
	t.supervisor.update(t.mark, released)
}

// signalAll sends one signal to each process of the trees. An error means that its target has ended.
func signalAll(groups map[string]int, signal syscall.Signal) {
	reached := map[int]bool{}
	for _, group := range groups {
		if group > 1 {
			_ = syscall.Kill(-group, signal)
			reached[group] = true
		}
	}
	// A process can start another between our scan and our signal, so a kill scans until it finds no more.
	const maxScans = 16
	signalled := map[int]bool{}
	for range maxScans {
		before := len(signalled)
		for _, pid := range marked(groups) {
			// Some programs take a second SIGTERM as an order to skip their cleaning up.
			if group, _ := syscall.Getpgid(pid); !reached[group] && !signalled[pid] {
				_ = syscall.Kill(pid, signal)
				signalled[pid] = true
			}
		}
		if len(signalled) == before || signal != syscall.SIGKILL {
			return
		}
	}
}
