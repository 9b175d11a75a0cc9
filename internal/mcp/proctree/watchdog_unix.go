//go:build unix

package proctree

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
	"time"
)

const (
	// watchdogName is the watchdog's only argument, and what a list of processes shows.
	watchdogName = "stdio-warden"
	// released is sent in place of a process group for a tree that is gone.
	released = -1
	// killDelay is how long an orphan has between SIGTERM and SIGKILL. A launcher such as docker passes only the first on.
	killDelay = time.Second
	// restartPause keeps a watchdog that cannot run from being started without end.
	restartPause = time.Second
	writeTimeout = 5 * time.Second
)

// Any program that links this package can be its own watchdog, a test binary included.
func init() {
	if len(os.Args) == 1 && os.Args[0] == watchdogName {
		// A service manager signals every process of a service, and the watchdog has to be the last to go.
		signal.Ignore(syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM)
		runWatchdog(os.Stdin)
		os.Exit(0)
	}
}

// runWatchdog follows the supervisor's updates, and ends the trees that are left when the updates end.
// The system closes the supervisor's end of the pipe however the supervisor's process ends.
func runWatchdog(updates io.Reader) {
	groups := map[string]int{}
	for {
		var mark string
		var group int
		if _, err := fmt.Fscanln(updates, &mark, &group); err != nil {
			break
		}
		apply(groups, mark, group)
	}
	if len(groups) > 0 {
		signalAll(groups, syscall.SIGTERM)
		time.Sleep(killDelay)
		signalAll(groups, syscall.SIGKILL)
	}
}

func apply(groups map[string]int, mark string, group int) {
	if group == released {
		delete(groups, mark)
	} else {
		groups[mark] = group
	}
}

// watchdog is the supervisor's handle on the watchdog process.
type watchdog struct {
	process *os.Process
	updates *os.File
	exited  chan struct{}
}

// update stores a tree's process group, and tells the watchdog.
func (s *Supervisor) update(mark string, group int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	apply(s.groups, mark, group)
	if s.watchdog == nil {
		s.ensureWatchdog()
	} else {
		s.watchdog.send(mark, group)
	}
}

// ensureWatchdog starts a watchdog, if one is needed, and tells it of every tree. It needs the lock.
func (s *Supervisor) ensureWatchdog() {
	if s.watchdog != nil || s.closed || len(s.groups) == 0 {
		return
	}
	w, err := startWatchdog()
	if err != nil {
		s.log.Warn("no warden could be started, so child processes may outlive pdp if it is killed", "error", err)
		return
	}
	s.watchdog = w
	for mark, group := range s.groups {
		w.send(mark, group)
	}
	go s.restartAfterExit(w)
}

// restartAfterExit starts another watchdog when w has ended.
func (s *Supervisor) restartAfterExit(w *watchdog) {
	state, _ := w.process.Wait()
	_ = w.updates.Close()
	close(w.exited)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchdog = nil
	if s.closed {
		return
	}
	s.log.Warn("the warden of child processes has ended, and another takes its place", "status", state.String())
	time.AfterFunc(restartPause, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.ensureWatchdog()
	})
}

func startWatchdog() (*watchdog, error) {
	// This name holds even when an upgrade has replaced the program's file.
	program := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		path, err := os.Executable()
		if err != nil {
			return nil, err
		}
		program = path
	}
	input, updates, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer input.Close() //nolint:errcheck // The watchdog has its own copy.
	cmd := &exec.Cmd{
		Path: program, Args: []string{watchdogName}, Stdin: input, Dir: "/",
		// It gets none of our secrets, and no signal that is sent to our process group.
		Env: []string{"GOMAXPROCS=1"}, SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := cmd.Start(); err != nil {
		_ = updates.Close()
		return nil, err
	}
	return &watchdog{process: cmd.Process, updates: updates, exited: make(chan struct{})}, nil
}

// send writes one update. If that fails it kills the watchdog, since a new one is sent the whole state.
func (w *watchdog) send(mark string, group int) {
	_ = w.updates.SetWriteDeadline(time.Now().Add(writeTimeout))
	if _, err := fmt.Fprintln(w.updates, mark, group); err != nil {
		_ = w.process.Kill()
	}
}

// stop kills the watchdog and waits for it. Every tree must have been released.
func (w *watchdog) stop() {
	_ = w.process.Kill() // It fails when the watchdog has ended.
	<-w.exited
}
