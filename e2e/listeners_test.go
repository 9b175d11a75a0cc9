package e2e_test

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/base/socket"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// socketFolder is a place for sockets, whose paths have room for few bytes.
func socketFolder(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "pdp")
	testbed.Check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func getOverTLS(url string, config *tls.Config) (status int, server string, err error) {
	client := http.Client{Timeout: testbed.Patience, Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	return response.StatusCode, response.TLS.PeerCertificates[0].Subject.CommonName, nil
}

func TestListenerSettingsThatCannotWork(t *testing.T) {
	t.Parallel()
	authority := testbed.NewAuthority(t)
	own := authority.Issue(t, "pdp")
	// The bundle is missing, so that nothing is bound even if a check fails.
	serve := []string{"serve", "--bundle", filepath.Join(t.TempDir(), "none"), "--state", t.TempDir()}
	for text, flags := range map[string][]string{
		"or --plaintext admin":      {"--admin", "0.0.0.0:0", "--plaintext", "grpc,http"},
		"want grpc, http or admin":  {"--plaintext", "true"},
		"want host:port":            {"--grpc", ""},
		"go together":               {"--tls-cert", own.CertFile},
		"does not match":            {"--tls-cert", own.CertFile, "--tls-key", authority.KeyFile},
		"--http-client-ca needs":    {"--http-client-ca", authority.CertFile},
		"want only certificates":    {"--tls-cert", own.CertFile, "--tls-key", own.KeyFile, "--http-client-ca", own.KeyFile},
		"--otlp-audit: want a coll": {"--otlp-audit", "localhost:4318"},
		"the bundle":                {"--admin", "0.0.0.0:0", "--plaintext", "admin"},
	} {
		wantPDPExit(t, 2, text, append(serve, flags...)...)
	}
}

func TestMutualTLS(t *testing.T) {
	t.Parallel()
	authority, clients, strangers := testbed.NewAuthority(t), testbed.NewAuthority(t), testbed.NewAuthority(t)
	own, known, stranger := authority.Issue(t, "first"), clients.Issue(t, "envoy"), strangers.Issue(t, "stranger")
	pdp := startPDP(t, "--tls-cert", own.CertFile, "--tls-key", own.KeyFile, "--plaintext", "admin",
		"--grpc-client-ca", clients.CertFile, "--http-client-ca", clients.CertFile)
	keys := "https://" + pdp.HTTP + "/.well-known/jwks.json"

	inBothModes(t, func(t *testing.T, mode testbed.Mode) {
		agent := pdp.NewAgent(t, "worker")
		envoy := testbed.StartEnvoy(t, pdp, mode, testbed.Edit{Old: "    - name: pdp\n", New: fmt.Sprintf(`    - name: pdp
      transport_socket:
        name: envoy.transport_sockets.tls
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
          common_tls_context:
            tls_params: {tls_maximum_protocol_version: TLSv1_3}
            tls_certificates: [{certificate_chain: {filename: %q}, private_key: {filename: %q}}]
            validation_context:
              trusted_ca: {filename: %q}
              match_typed_subject_alt_names: [{san_type: DNS, matcher: {exact: localhost}}]
`, known.CertFile, known.KeyFile, authority.CertFile)})
		wantAllowed(t, envoy, testbed.Request{Body: agent.Call(t, "echo", nil)}, agent, "echo")
	})

	t.Run("others are refused", func(t *testing.T) {
		old := authority.ClientConfig(known)
		old.MaxVersion = tls.VersionTLS12
		for name, config := range map[string]*tls.Config{
			"no certificate": authority.ClientConfig(nil), "a stranger": authority.ClientConfig(stranger), "TLS 1.2": old,
		} {
			for _, address := range []string{pdp.HTTP, pdp.GRPC} {
				// In TLS 1.3 a client learns at its first read that it was refused.
				if _, err := readOneByte(testbed.Dial(t, address), config); err == nil || !strings.Contains(err.Error(), "remote error: tls") {
					t.Errorf("%s on %s got %v, want a TLS alert", name, address, err)
				}
			}
		}
	})

	t.Run("changed files go live, and broken ones do not", func(t *testing.T) {
		next := authority.Issue(t, "second")
		const failing = `pdp_tls_load_error{listener="http"}`
		testbed.Check(t, os.Rename(next.CertFile, own.CertFile))
		testbed.Eventually(t, "the mismatch to show", func() bool { return scrapeSamples(t, pdp)[failing] == 1 })
		if _, server, err := getOverTLS(keys, authority.ClientConfig(known)); server != "first" {
			t.Fatalf("while the key is the old one, got %q, %v", server, err)
		}
		testbed.Check(t, os.Rename(next.KeyFile, own.KeyFile))
		testbed.Check(t, os.Rename(strangers.CertFile, clients.CertFile))
		testbed.Eventually(t, "the new certificate and authority", func() bool {
			_, server, _ := getOverTLS(keys, authority.ClientConfig(stranger))
			return server == "second" && scrapeSamples(t, pdp)[failing] == 0
		})
		if _, _, err := getOverTLS(keys, authority.ClientConfig(known)); err == nil {
			t.Error("a client of the removed authority still gets in")
		}
	})
}

func TestCommandsOverTLS(t *testing.T) {
	t.Parallel()
	authority := testbed.NewAuthority(t)
	own, operator := authority.Issue(t, "pdp"), authority.Issue(t, "operator")
	state, public, admin := t.TempDir(), testbed.FreeAddress(t), testbed.FreeAddress(t)
	server := testbed.Start(t, testbed.Command(testbed.Binary(t), "serve", "--bundle", "testdata/bundle", "--state", state,
		"--grpc", "127.0.0.1:0", "--http", public, "--admin", admin, "--tls-cert", own.CertFile, "--tls-key", own.KeyFile,
		"--admin-client-ca", authority.CertFile, "--http-client-ca", authority.CertFile, "--client-cert-optional", "http"))
	server.Await(t, func() bool {
		status, _, _ := getOverTLS("https://"+admin+"/readyz", authority.ClientConfig(nil))
		return status == http.StatusOK
	})
	create := []string{"session", "create", "--context", "worker", "--state", state, "--admin", admin, "--ca-cert", authority.CertFile}
	wantPDPExit(t, 1, "needs a client certificate", create...)
	wantPDPExit(t, 0, "Execution", append(create, "--client-cert", operator.CertFile, "--client-key", operator.KeyFile)...)
	call := []string{"call", "--tool", "echo", "--state", state, "--url", "https://" + public + "/v1/decide"}
	wantPDPExit(t, 1, "certificate", call...)
	wantPDPExit(t, 0, `"allow":true`, append(call, "--ca-cert", authority.CertFile)...)
}

func TestEnvoyOverAUnixSocket(t *testing.T) {
	t.Parallel()
	path := filepath.Join(socketFolder(t), "grpc.sock")
	pdp := startPDP(t, "--grpc", "unix://"+path)
	// The kill leaves the socket's file behind.
	pdp.Restart(t)
	agent := pdp.NewAgent(t, "worker")
	envoy := testbed.StartEnvoy(t, pdp, testbed.GRPCMode,
		testbed.Edit{Old: "socket_address: {address: 127.0.0.1, port_value: 9191}", New: fmt.Sprintf("pipe: {path: %q}", path)})
	wantAllowed(t, envoy, testbed.Request{Body: agent.Call(t, "echo", nil)}, agent, "echo")
}

func TestCommandsOverSockets(t *testing.T) {
	t.Parallel()
	dir := socketFolder(t)
	for name, addresses := range map[string][3]string{
		"unix":  {"unix://" + filepath.Join(dir, "g"), "unix://" + filepath.Join(dir, "h"), "unix://" + filepath.Join(dir, "a")},
		"vsock": {"vsock://1:0", "vsock://1:0", "vsock://1:0"},
	} {
		t.Run(name, func(t *testing.T) {
			if name == "vsock" {
				needLocalVSock(t)
			}
			state := t.TempDir()
			server := testbed.Start(t, testbed.Command(testbed.Binary(t), "serve", "--bundle", "testdata/bundle", "--state", state,
				"--log-format", "json", "--grpc", addresses[0], "--http", addresses[1], "--admin", addresses[2]))
			server.Await(t, func() bool { return len(logLinesSaying(t, server, "serving")) > 0 })
			bound := logLinesSaying(t, server, "serving")[0]
			wantPDPExit(t, 0, "Execution", "session", "create", "--context", "worker", "--state", state, "--admin", bound["admin"])
			wantPDPExit(t, 0, `"allow":true`, "call", "--tool", "echo", "--state", state, "--url", bound["http"])
		})
	}
}

func needLocalVSock(t *testing.T) {
	t.Helper()
	address, err := socket.Parse("vsock://1:0")
	testbed.Check(t, err)
	listener, err := address.Listen(0)
	if err != nil {
		t.Skipf("this kernel has no local vsock: %v", err)
	}
	testbed.Check(t, listener.Close())
}

func readOneByte(conn net.Conn, config *tls.Config) (int, error) {
	config = config.Clone()
	config.ServerName = "localhost"
	return tls.Client(conn, config).Read(make([]byte, 1))
}

// logLinesSaying returns the attributes of each JSON log line that has this message and only texts.
func logLinesSaying(t *testing.T, process *testbed.Process, message string) (lines []map[string]string) {
	t.Helper()
	for line := range strings.Lines(process.Log(t)) {
		var attributes map[string]string
		if json.Unmarshal([]byte(line), &attributes) == nil && attributes["msg"] == message {
			lines = append(lines, attributes)
		}
	}
	return lines
}
