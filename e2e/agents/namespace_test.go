//go:build agents && linux

// Package agents runs real coding agents behind the hook, against a scripted model: `make test-agents`.
package agents

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const insideVariable = "TESTBED_IN_NAMESPACE"

// errNoNamespace is why the tests could not move into a network namespace.
var errNoNamespace error

// TestMain runs the tests again in a network namespace, so that no agent reaches its maker.
func TestMain(m *testing.M) {
	if os.Getenv(insideVariable) != "" {
		errNoNamespace = raiseLoopback()
		os.Exit(m.Run())
	}
	err := inNamespace().Run()
	var exit *exec.ExitError
	switch {
	case errors.As(err, &exit):
		os.Exit(1)
	case err != nil:
		errNoNamespace = err
		os.Exit(m.Run())
	}
}

func inNamespace() *exec.Cmd {
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env = append(os.Environ(), insideVariable+"=1")
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: os.Getuid(), HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: os.Getgid(), HostID: os.Getgid(), Size: 1}},
		AmbientCaps: []uintptr{unix.CAP_NET_ADMIN},
		Pdeathsig:   syscall.SIGKILL,
	}
	return cmd
}

func raiseLoopback() error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(socket) }()
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP)
	if err := unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request); err != nil {
		return fmt.Errorf("raising loopback: %w", err)
	}
	return nil
}

// requireIsolation skips the test without a namespace, or fails it when $CI is set.
func requireIsolation(t *testing.T) {
	t.Helper()
	if errNoNamespace != nil {
		stop := t.Skipf
		if os.Getenv("CI") != "" {
			stop = t.Fatalf
		}
		stop("agents run only in a network namespace, which this system refuses: %v", errNoNamespace)
	}
	interfaces, err := net.Interfaces()
	testbed.Check(t, err)
	for _, each := range interfaces {
		if each.Flags&net.FlagUp != 0 && each.Flags&net.FlagLoopback == 0 {
			t.Fatalf("the namespace has the interface %s beside loopback", each.Name)
		}
	}
}
