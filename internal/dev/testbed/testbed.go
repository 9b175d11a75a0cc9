// Package testbed runs the real product on loopback: the pdp binary, Envoy with the shipped
// configurations, and a tool server that records what reaches it. The end-to-end tests, the demo
// and the benchmark are built on it.
//
// Whatever a function starts is stopped by the cleanup of the [T] that it was given.
package testbed

import (
	"encoding/json"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"
)

// Patience bounds every wait. It is generous because test machines are often overloaded.
const Patience = 90 * time.Second

// T is the part of [testing.T] that the testbed needs. [Main] provides one for a program.
type T interface {
	Helper()
	Cleanup(func())
	TempDir() string
	Failed() bool
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
	Skipf(format string, args ...any)
}

// Check ends the run if err is not nil.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Eventually polls until done is true, and ends the run if that takes longer than [Patience].
func Eventually(t T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", Patience, what)
		}
	}
}

var portsHandedOut sync.Map

// FreeAddress returns a loopback address on which nothing listens. The port lies below the range
// that systems give to outgoing connections, so none takes it before the server does.
func FreeAddress(t T) string {
	t.Helper()
	const first, count = 12000, 20000
	for range 100 {
		port := first + rand.IntN(count)
		if _, taken := portsHandedOut.LoadOrStore(port, true); taken {
			continue
		}
		address := net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
		if listener, err := net.Listen("tcp", address); err == nil {
			Check(t, listener.Close())
			return address
		}
	}
	t.Fatalf("found no free loopback port from %d to %d", first, first+count)
	return ""
}

// Listening reports whether address accepts connections.
func Listening(address string) bool {
	conn, err := net.DialTimeout("tcp", address, Patience)
	if err != nil {
		return false
	}
	_ = conn.Close()
	return true
}

// ReadFile returns the text of a file.
func ReadFile(t T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	Check(t, err)
	return string(text)
}

// WriteFile writes a private file and the folders above it, and returns its path.
func WriteFile(t T, path, text string) string {
	t.Helper()
	Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// JSON encodes a value.
func JSON(t T, value any) []byte {
	t.Helper()
	text, err := json.Marshal(value)
	Check(t, err)
	return text
}
