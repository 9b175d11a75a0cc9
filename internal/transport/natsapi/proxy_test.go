package natsapi_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/transport/natsapi"
)

// relay passes connections on to the address that backend returns, and closes them while that is empty.
func relay(t *testing.T, listener net.Listener, backend func() string) {
	t.Cleanup(func() { listener.Close() })
	pass := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("tcp", backend())
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(server, client)
			server.Close()
		}()
		_, _ = io.Copy(client, server)
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go pass(client)
		}
	}()
}

func TestAProxyWithNoServerBehindItIsAnOutage(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Check(t, err)
	var backend atomic.Value
	backend.Store("")
	relay(t, listener, func() string { return backend.Load().(string) })
	server := open(t, natsapi.Settings{URL: "nats://" + listener.Addr().String()})
	if server.Ready() == nil {
		t.Error("ready with no server")
	}

	bus := testbed.StartNATS(t, "")
	backend.Store(bus.Address)
	testbed.Eventually(t, "readiness", func() bool { return server.Ready() == nil })
	wantAnswer(t, bus.Connect(t), "pdp.decide", "||body|false")
}

// Debian's nats-server predates handshake_first, so a proxy ends TLS in front of it.
func TestTheTLSHandshakeCanComeFirst(t *testing.T) {
	t.Parallel()
	authority := testbed.NewAuthority(t)
	serving := authority.Issue(t, "nats")
	bus := testbed.StartNATS(t, fmt.Sprintf("tls {cert_file: %q, key_file: %q}\nallow_non_tls: true", serving.CertFile, serving.KeyFile))
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{serving.Certificate}})
	testbed.Check(t, err)
	relay(t, listener, func() string { return bus.Address })

	server := open(t, natsapi.Settings{URL: "tls://" + listener.Addr().String(), CAFile: authority.CertFile, TLSFirst: true})
	testbed.Check(t, server.Ready())
	wantAnswer(t, bus.Connect(t), "pdp.decide", "||body|false")
}
