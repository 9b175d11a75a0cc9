package socket

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func mustParse(t *testing.T, text string) Address {
	t.Helper()
	address, err := Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return address
}

func TestOnlyLoopbackAndSocketsAreLocal(t *testing.T) {
	for text, want := range map[string]bool{
		"127.0.0.1:1": true, "127.8.9.1:1": true, "[::1]:1": true, "localhost:1": true, "[::ffff:127.0.0.1]:1": true,
		"unix:///run/pdp.sock": true, "vsock://1:1": true,
		":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "vsock://:1": false, "vsock://3:1": false,
	} {
		if address, err := mustParse(t, text).Resolve(); err != nil || address.Local() != want {
			t.Errorf("%s: local is %v, error %v; want %v", text, address.Local(), err, want)
		}
	}
}

func TestBadAddressesAreRefused(t *testing.T) {
	for _, text := range []string{
		"", "8181", "127.0.0.1", "127.0.0.1:", "127.0.0.1:70000", "http://127.0.0.1:1", "unix:/run/pdp.sock", "unix://",
		"unix:///" + strings.Repeat("x", maxUnixPath), "vsock://1", "vsock://host:1", "vsock://1:-1", "vsock://4294967296:1",
	} {
		if address, err := Parse(text); err == nil {
			t.Errorf("%q was read as %s", text, address)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"127.0.0.1:1", "[::1]:0", "unix://@a", "vsock://:1", "vsock://01:2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if address, err := Parse(text); err == nil && mustParse(t, address.String()) != address {
			t.Errorf("%q prints as %q, which is another address", text, address)
		}
	})
}

func wantGreeting(t *testing.T, address Address, listener net.Listener) {
	t.Helper()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = io.WriteString(conn, "hello")
			_ = conn.Close()
		}
	}()
	conn, err := address.Bound(listener).Dial(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if got, err := io.ReadAll(conn); string(got) != "hello" {
		t.Errorf("read %q, %v", got, err)
	}
}

func TestAUnixSocketReplacesOnlyAnAbandonedOne(t *testing.T) {
	t.Chdir(t.TempDir())
	address := mustParse(t, "unix://pdp.sock")
	first, err := address.Listen(0o600)
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat("pdp.sock"); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v, %v; want mode 0600", info, err)
	}
	if _, err := address.Listen(0o600); err == nil {
		t.Fatal("a socket in use was taken over")
	}
	wantGreeting(t, address, first)

	first.(*net.UnixListener).SetUnlinkOnClose(false)
	first.Close()
	second, err := address.Listen(0o600)
	if err != nil {
		t.Fatal(err)
	}
	wantGreeting(t, address, second)
	second.Close()
	if left, _ := filepath.Glob("*"); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}

	if err := os.WriteFile("pdp.sock", []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = address.Listen(0o600)
	if kept, _ := os.ReadFile("pdp.sock"); err == nil || string(kept) != "precious" {
		t.Errorf("listening on a file gave %v, and left %q", err, kept)
	}
}

func TestVSockOnTheLocalCID(t *testing.T) {
	address := mustParse(t, "vsock://1:0")
	listener, err := address.Listen(0)
	if err != nil {
		t.Skipf("this kernel has no local vsock: %v", err)
	}
	defer listener.Close()
	wantGreeting(t, address, listener)
}
