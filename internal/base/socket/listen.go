package socket

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/mdlayher/vsock"
)

// Listen binds the address. A Unix socket's file gets the mode, and goes when the listener closes.
func (a Address) Listen(mode fs.FileMode) (net.Listener, error) {
	switch {
	case a.Network == VSock:
		return a.listenVSock()
	// On Linux a name that starts with @ has no file.
	case a.Network == TCP, strings.HasPrefix(a.place, "@"):
		return net.Listen(a.Network, a.place)
	}
	if err := removeAbandoned(a.place); err != nil {
		return nil, err
	}
	listener, err := net.Listen(Unix, a.place)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(a.place, mode); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// Bound names the place where a listener from Listen is, with the port that the system chose.
func (a Address) Bound(listener net.Listener) Address {
	switch bound := listener.Addr().(type) {
	case *net.TCPAddr:
		a.place = bound.String()
	case *vsock.Addr:
		a.port = bound.Port
	}
	return a
}

func (a Address) listenVSock() (net.Listener, error) {
	listener, err := vsock.ListenContextID(a.cid, a.port, nil)
	switch {
	case err == nil:
		return listener, nil
	case a.cid == vsock.Local && errors.Is(err, syscall.EADDRNOTAVAIL):
		return nil, fmt.Errorf("%w; CID 1 needs the kernel's vsock_loopback module", err)
	}
	return nil, err
}

// removeAbandoned removes the socket of a process that was killed, and nothing else.
func removeAbandoned(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket", path)
	}
	conn, err := net.DialTimeout(Unix, path, time.Second)
	if err == nil {
		_ = conn.Close()
		return fmt.Errorf("something already listens on %s", path)
	}
	const refusedOnWindows = syscall.Errno(10061)
	if !errors.Is(err, syscall.ECONNREFUSED) && !errors.Is(err, refusedOnWindows) {
		return fmt.Errorf("%s may be in use: %w", path, err)
	}
	return os.Remove(path)
}
