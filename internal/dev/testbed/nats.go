package testbed

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/nats-io/nats.go"
)

// NATS is a running nats-server.
type NATS struct {
	*Process

	// Address is where it listens, and URL is the value for --nats.
	Address, URL string

	file string
}

// StartNATS starts a server with any further lines in its configuration.
func StartNATS(t T, config string) *NATS {
	t.Helper()
	n := &NATS{Address: FreeAddress(t), file: filepath.Join(t.TempDir(), "nats.conf")}
	n.URL = "nats://" + n.Address
	n.configure(t, config)
	n.launch(t)
	return n
}

func (n *NATS) configure(t T, config string) {
	t.Helper()
	Check(t, os.WriteFile(n.file, []byte("listen: "+n.Address+"\n"+config+"\n"), 0o600))
}

// Reload replaces the further lines of the configuration, and keeps the connections.
func (n *NATS) Reload(t T, config string) {
	t.Helper()
	n.configure(t, config)
	Check(t, n.Signal(syscall.SIGHUP))
}

// Restart kills the server, unless it is dead, and starts it again at the same address.
func (n *NATS) Restart(t T) {
	t.Helper()
	n.Kill()
	n.launch(t)
}

func (n *NATS) launch(t T) {
	t.Helper()
	n.Process = Start(t, Command(Part(t, "nats-server"), "--config", n.file))
	n.Await(t, func() bool { return strings.Contains(n.Log(t), "Server is ready") })
}

// Connect opens a client's connection until cleanup.
func (n *NATS) Connect(t T, options ...nats.Option) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(n.URL, append(options, nats.Timeout(Patience))...)
	Check(t, err)
	t.Cleanup(conn.Close)
	return conn
}
