// Package socket listens on and dials the three kinds of address: TCP, Unix sockets and vsock.
package socket

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"

	"github.com/mdlayher/vsock"
)

// The networks.
const (
	TCP   = "tcp"
	Unix  = "unix"
	VSock = "vsock"
)

const (
	// maxUnixPath is what fits a socket address on every system.
	maxUnixPath = 103
	anyCID      = math.MaxUint32
)

// Address is a place to listen on or to dial.
type Address struct {
	Network string
	// place is host:port or a socket's path.
	place     string
	cid, port uint32
}

// Parse reads host:port, unix://PATH or vsock://CID:PORT. An empty CID is any of this machine's.
func Parse(text string) (Address, error) {
	if path, ok := strings.CutPrefix(text, "unix://"); ok {
		if path == "" || len(path) > maxUnixPath || strings.ContainsRune(path, 0) {
			return Address{}, fmt.Errorf("want unix://PATH with a path of 1 to %d bytes", maxUnixPath)
		}
		return Address{Network: Unix, place: path}, nil
	}
	if rest, ok := strings.CutPrefix(text, "vsock://"); ok {
		return parseVSock(rest)
	}
	_, port, err := net.SplitHostPort(text)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || strings.Contains(text, "/") {
		return Address{}, errors.New("want host:port, unix://PATH or vsock://CID:PORT")
	}
	return Address{Network: TCP, place: text}, nil
}

func parseVSock(text string) (Address, error) {
	cidText, portText, _ := strings.Cut(text, ":")
	cid := uint64(anyCID)
	port, err := strconv.ParseUint(portText, 10, 32)
	if err == nil && cidText != "" {
		cid, err = strconv.ParseUint(cidText, 10, 32)
	}
	if err != nil {
		return Address{}, errors.New("want vsock://CID:PORT or vsock://:PORT, with numbers")
	}
	return Address{Network: VSock, cid: uint32(cid), port: uint32(port)}, nil
}

func (a Address) String() string {
	switch {
	case a.Network == Unix:
		return "unix://" + a.place
	case a.Network == TCP:
		return a.place
	case a.cid == anyCID:
		return fmt.Sprintf("vsock://:%d", a.port)
	}
	return fmt.Sprintf("vsock://%d:%d", a.cid, a.port)
}

// Resolve replaces a host name by the IP address that a listener would bind.
func (a Address) Resolve() (Address, error) {
	if a.Network != TCP {
		return a, nil
	}
	resolved, err := net.ResolveTCPAddr(TCP, a.place)
	if err != nil {
		return a, err
	}
	a.place = resolved.String()
	return a, nil
}

// Local reports whether only this machine can reach a listener at the address, which must be resolved.
func (a Address) Local() bool {
	switch a.Network {
	case Unix:
		return true
	case VSock:
		return a.cid == vsock.Local
	}
	host, _, _ := net.SplitHostPort(a.place)
	return net.ParseIP(host).IsLoopback()
}

// Dial connects to the address.
func (a Address) Dial(ctx context.Context) (net.Conn, error) {
	if a.Network != VSock {
		return new(net.Dialer).DialContext(ctx, a.Network, a.place)
	}
	if a.cid == anyCID {
		return nil, fmt.Errorf("%s names no machine; want vsock://CID:PORT", a)
	}
	if a.cid == vsock.Local {
		// A kernel without the loopback transport would send the connection to the hypervisor.
		probe, err := Address{Network: VSock, cid: vsock.Local}.listenVSock()
		if err != nil {
			return nil, err
		}
		_ = probe.Close()
	}
	// The kernel bounds the wait.
	conn, err := vsock.Dial(a.cid, a.port, nil)
	if err != nil {
		return nil, err
	}
	return conn, nil
}
