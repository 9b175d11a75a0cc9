//go:build unix

package tether

import (
	"crypto/rand"
	"log/slog"
	"os/exec"
	"sync"
	"syscall"
)

// markPrefix begins the name of the environment variable that marks a family.
const markPrefix = "SEAL_TETHER_"

// Keeper starts families. It is safe for concurrent use.
type Keeper struct {
	log *slog.Logger

	mu sync.Mutex
	// groups has each family's process group by its mark, and 0 while it is being started.
	groups map[string]int
	warden *warden
	closed bool
}

// NewKeeper returns a Keeper. It starts nothing.
func NewKeeper(log *slog.Logger) *Keeper { return &Keeper{log: log, groups: map[string]int{}} }

// Close ends the warden. It is for when every family has been released.
func (k *Keeper) Close() {
	k.mu.Lock()
	k.closed = true
	last := k.warden
	k.mu.Unlock()
	if last != nil {
		last.dismiss()
	}
}

// Family is a program and all that it has started: its process group and, on Linux, every process
// that has inherited its mark, which finds those that left the group.
type Family struct {
	keeper *Keeper
	mark   string
	group  int
}

// Start starts cmd in a process group of its own, which also keeps a terminal's Ctrl-C from it.
// Its family must be released.
func (k *Keeper) Start(cmd *exec.Cmd) (*Family, error) {
	f := &Family{keeper: k, mark: markPrefix + rand.Text()}
	cmd.Env = append(cmd.Environ(), f.mark+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	// The mark goes first, since we may be killed the moment that the program has started.
	k.note(f.mark, 0)
	if err := cmd.Start(); err != nil {
		k.note(f.mark, released)
		return nil, err
	}
	f.group = cmd.Process.Pid
	k.note(f.mark, f.group)
	return f, nil
}

// Terminate asks them all to end.
func (f *Family) Terminate() { signalAll(map[string]int{f.mark: f.group}, syscall.SIGTERM) }

// Kill ends them all.
func (f *Family) Kill() { signalAll(map[string]int{f.mark: f.group}, syscall.SIGKILL) }

// Release kills those that are left, and forgets the family.
func (f *Family) Release() {
	f.Kill()
	f.keeper.note(f.mark, released)
}

// signalAll sends one signal to each process of the families. An error means that its target has ended.
func signalAll(groups map[string]int, signal syscall.Signal) {
	reached := map[int]bool{}
	for _, group := range groups {
		if group > 1 {
			_ = syscall.Kill(-group, signal)
			reached[group] = true
		}
	}
	// A process can start another between our look and our signal, so a kill looks until it finds no more.
	const maxLooks = 16
	signalled := map[int]bool{}
	for range maxLooks {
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
