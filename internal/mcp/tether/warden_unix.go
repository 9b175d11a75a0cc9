//go:build unix

package tether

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
	// wardenName is the warden's only argument, and what a list of processes shows.
	wardenName = "stdio-warden"
	// released stands in the place of a group for a family that is gone.
	released = -1
	// patience is how long an orphan has between SIGTERM and SIGKILL. A launcher such as docker passes only the first on.
	patience = time.Second
	// restartPause keeps a warden that cannot run from being started without end.
	restartPause = time.Second
	writeTimeout = 5 * time.Second
)

// Any program that links this package can be its own warden, a test binary included.
func init() {
	if len(os.Args) == 1 && os.Args[0] == wardenName {
		// A service manager signals every process of a service, and the warden has to be the last to go.
		signal.Ignore(syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM)
		keepWatch(os.Stdin)
		os.Exit(0)
	}
}

// keepWatch follows the keeper's notes, and ends the families that are left when the notes end.
// The system closes the keeper's end of the pipe however the keeper's process ends.
func keepWatch(notes io.Reader) {
	groups := map[string]int{}
	for {
		var mark string
		var group int
		if _, err := fmt.Fscanln(notes, &mark, &group); err != nil {
			break
		}
		apply(groups, mark, group)
	}
	if len(groups) > 0 {
		signalAll(groups, syscall.SIGTERM)
		time.Sleep(patience)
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

// warden is the keeper's hold on the warden's process.
type warden struct {
	process *os.Process
	notes   *os.File
	exited  chan struct{}
}

// note keeps a family's group, and tells the warden.
func (k *Keeper) note(mark string, group int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	apply(k.groups, mark, group)
	if k.warden == nil {
		k.appoint()
	} else {
		k.warden.tell(mark, group)
	}
}

// appoint starts a warden, if one is needed, and tells it of every family. It needs the lock.
func (k *Keeper) appoint() {
	if k.warden != nil || k.closed || len(k.groups) == 0 {
		return
	}
	w, err := startWarden()
	if err != nil {
		k.log.Warn("no warden could be started, so child processes may outlive pdp if it is killed", "error", err)
		return
	}
	k.warden = w
	for mark, group := range k.groups {
		w.tell(mark, group)
	}
	go k.replace(w)
}

// replace appoints another warden when w has ended.
func (k *Keeper) replace(w *warden) {
	state, _ := w.process.Wait()
	_ = w.notes.Close()
	close(w.exited)
	k.mu.Lock()
	defer k.mu.Unlock()
	k.warden = nil
	if k.closed {
		return
	}
	k.log.Warn("the warden of child processes has ended, and another takes its place", "status", state.String())
	time.AfterFunc(restartPause, func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.appoint()
	})
}

func startWarden() (*warden, error) {
	// This name holds even when an upgrade has replaced the program's file.
	program := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		var err error
		if program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	input, notes, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer input.Close() //nolint:errcheck // The warden has its own copy.
	cmd := &exec.Cmd{
		Path: program, Args: []string{wardenName}, Stdin: input, Dir: "/",
		// It gets none of our secrets, and no signal that is sent to our process group.
		Env: []string{"GOMAXPROCS=1"}, SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := cmd.Start(); err != nil {
		_ = notes.Close()
		return nil, err
	}
	return &warden{process: cmd.Process, notes: notes, exited: make(chan struct{})}, nil
}

// tell kills a warden that has missed a note, so that another is told everything.
func (w *warden) tell(mark string, group int) {
	_ = w.notes.SetWriteDeadline(time.Now().Add(writeTimeout))
	if _, err := fmt.Fprintln(w.notes, mark, group); err != nil {
		_ = w.process.Kill()
	}
}

// dismiss is for a warden with nothing left to end.
func (w *warden) dismiss() {
	_ = w.process.Kill() // It fails when the warden has ended.
	<-w.exited
}
