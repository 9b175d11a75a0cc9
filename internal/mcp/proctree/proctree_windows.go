package proctree

import (
	"fmt"
	"log/slog"
	"os/exec"
	"sync"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Supervisor starts process trees. It is safe for concurrent use.
type Supervisor struct{}

// NewSupervisor returns a Supervisor. It starts nothing.
func NewSupervisor(*slog.Logger) *Supervisor { return &Supervisor{} }

// Close does nothing, since Windows needs no watchdog.
func (*Supervisor) Close() {}

// Tree is a program and all that it has started.
type Tree struct {
	// release closes the only handle of their job, which ends them. The system closes it when we end.
	release func()
}

// Start starts cmd. Its tree must be released.
func (*Supervisor) Start(cmd *exec.Cmd) (*Tree, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, fmt.Errorf("making a job object: %w", err)
	}
	tree := &Tree{release: sync.OnceFunc(func() { _ = windows.CloseHandle(job) })}
	if err := cmd.Start(); err != nil {
		tree.Release()
		return nil, err
	}
	if err := addToJob(job, cmd.Process.Pid); err != nil {
		tree.Release()
		_, _ = cmd.Process.Kill(), cmd.Wait()
		return nil, fmt.Errorf("putting the process into a job object: %w", err)
	}
	return tree, nil
}

func addToJob(job windows.Handle, pid int) error {
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	//nolint:gosec // The system call takes the structure's address and size.
	_, err := windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err != nil {
		return err
	}
	const access = windows.PROCESS_SET_QUOTA | windows.PROCESS_TERMINATE
	process, err := windows.OpenProcess(access, false, uint32(pid)) //nolint:gosec // A process id has 32 bits.
	if err != nil {
		return err
	}
	defer windows.CloseHandle(process) //nolint:errcheck // Nothing was written through it.
	return windows.AssignProcessToJobObject(job, process)
}

// Terminate is Kill, since Windows has no way to ask.
func (t *Tree) Terminate() { t.release() }

// Kill ends them all.
func (t *Tree) Kill() { t.release() }

// Release kills those that are left, and forgets the tree.
func (t *Tree) Release() { t.release() }
