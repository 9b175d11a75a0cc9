package tether

import (
	"fmt"
	"log/slog"
	"os/exec"
	"sync"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Keeper starts families. It is safe for concurrent use.
type Keeper struct{}

// NewKeeper returns a Keeper. It starts nothing.
func NewKeeper(*slog.Logger) *Keeper { return &Keeper{} }

// Close is for when every family has been released.
func (*Keeper) Close() {}

// Family is a program and all that it has started.
type Family struct {
	// release closes the only handle of their job, which ends them. The system closes it when we end.
	release func()
}

// Start starts cmd. Its family must be released.
func (*Keeper) Start(cmd *exec.Cmd) (*Family, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, fmt.Errorf("making a job object: %w", err)
	}
	family := &Family{release: sync.OnceFunc(func() { _ = windows.CloseHandle(job) })}
	if err := cmd.Start(); err != nil {
		family.Release()
		return nil, err
	}
	if err := enrol(job, cmd.Process.Pid); err != nil {
		family.Release()
		_, _ = cmd.Process.Kill(), cmd.Wait()
		return nil, fmt.Errorf("putting the process into a job object: %w", err)
	}
	return family, nil
}

func enrol(job windows.Handle, pid int) error {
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
func (f *Family) Terminate() { f.release() }

// Kill ends them all.
func (f *Family) Kill() { f.release() }

// Release kills those that are left, and forgets the family.
func (f *Family) Release() { f.release() }
