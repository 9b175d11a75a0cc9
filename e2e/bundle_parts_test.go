package e2e_test

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	sourceToken = "made-up-token"
	// registryUsers is an htpasswd file that gives the user ci that token as a password.
	registryUsers = "ci:$2a$04$wRIQN3C6SqpkRZ9oHnt7S.rL2gDO9MrHcA8Imo48BSMyAOzQy1NJi\n"
)

// releaseDesk is a folder in which a security team runs commands. It has key.pem and public.pem.
type releaseDesk struct {
	*testing.T
	dir string
	env []string
}

// newReleaseDesk borrows its RSA key, and cert.pem for 127.0.0.1, from httptest.
func newReleaseDesk(t *testing.T) *releaseDesk {
	t.Parallel()
	d := &releaseDesk{T: t, dir: t.TempDir()}
	d.env = []string{"DOCKER_CONFIG=" + d.dir}
	server := httptest.NewTLSServer(nil)
	server.Close()
	private, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	testbed.Check(t, err)
	for name, block := range map[string]*pem.Block{
		"key.pem":    {Type: "PRIVATE KEY", Bytes: private},
		"public.pem": {Type: "PUBLIC KEY", Bytes: server.Certificate().RawSubjectPublicKeyInfo},
		"cert.pem":   {Type: "CERTIFICATE", Bytes: server.Certificate().Raw},
	} {
		d.write(name, string(pem.EncodeToMemory(block)))
	}
	d.write("token", sourceToken+"\n")
	return d
}

func (d *releaseDesk) write(name, text string) {
	d.Helper()
	path := filepath.Join(d.dir, name)
	testbed.Check(d, os.MkdirAll(filepath.Dir(path), 0o755))
	testbed.Check(d, os.WriteFile(path, []byte(text), 0o644))
}

func (d *releaseDesk) read(name string) string {
	d.Helper()
	text, err := os.ReadFile(filepath.Join(d.dir, name))
	testbed.Check(d, err)
	return string(text)
}

// start runs a command line, whose words hold no spaces.
func (d *releaseDesk) start(line string) *testbed.Process {
	d.Helper()
	words := strings.Fields(line)
	if words[0] == "pdp" {
		words[0] = testbed.Binary(d)
	} else {
		words[0] = testbed.Part(d, words[0])
	}
	cmd := testbed.Command(words[0], words[1:]...)
	cmd.Dir, cmd.Env = d.dir, append(cmd.Env, d.env...)
	return testbed.Start(d, cmd)
}

// run checks a command's exit status and output.
func (d *releaseDesk) run(line string, status int, wanted ...string) string {
	d.Helper()
	process := d.start(line)
	if got := process.ExitCode(d); got != status {
		d.Fatalf("`%s` ended with %d, want %d:\n%s", line, got, status, process.Log(d))
	}
	wantText(d.T, process.Log(d), wanted...)
	return process.Log(d)
}

// release builds a revision whose context allows one tool, which has the revision's name.
func (d *releaseDesk) release(revision, flags string) {
	d.Helper()
	d.write("policy/contexts/c.yaml", "name: c\ncapabilities: [{tool_pattern: "+revision+"}]\n")
	d.write("policy/tests/calls.yaml", "- {name: allowed, context: c, tool: "+revision+", expect: allow}\n")
	d.run("pdp bundle build policy --revision "+revision+" "+flags, 0)
}

func (d *releaseDesk) serve(flags string) *testbed.PDP {
	d.Helper()
	p := &testbed.PDP{
		HTTP:  testbed.FreeAddress(d),
		GRPC:  testbed.FreeAddress(d),
		Admin: testbed.FreeAddress(d),
		State: filepath.Join(d.dir, "state"),
	}
	p.Process = d.start(fmt.Sprintf("pdp serve --state state --http %s --grpc %s --admin %s --bundle-poll 50ms %s",
		p.HTTP, p.GRPC, p.Admin, flags))
	p.Await(d, func() bool { return testbed.Listening(p.Admin) })
	return p
}

// awaitLive waits for a revision of [releaseDesk.release] and this error or none, and sees that it decides.
func (d *releaseDesk) awaitLive(p *testbed.PDP, revision, failure string) {
	d.Helper()
	testbed.Eventually(d, fmt.Sprintf("%s to be live with the error %q", revision, failure), func() bool {
		var status struct {
			Bundle struct{ Revision, Error string }
		}
		p.Operate(d, http.MethodGet, "/v1/status", nil).Decode(d, &status)
		got := status.Bundle
		return got.Revision == revision && strings.Contains(got.Error, failure) && (failure == "") == (got.Error == "")
	})
	call := testbed.Request{Target: "/v1/decide", Body: p.NewAgent(d, "c").Call(d, revision, object{})}
	if reply := testbed.Send(d, p.HTTP, call); reply.Status != http.StatusOK {
		d.Fatalf("%s does not decide: %v", revision, reply)
	}
}

// startNginx serves the folder www over TLS to those who have the token.
func (d *releaseDesk) startNginx(address string) *testbed.Process {
	d.Helper()
	d.write("nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
  access_log access.log;
  server {
    listen %s ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
    root www;
    if ($http_authorization != "Bearer %s") { return 401; }
  }
}`, address, sourceToken))
	nginx := d.start("nginx -p ./ -c nginx.conf -e stderr")
	nginx.Await(d, func() bool { return testbed.Listening(address) })
	return nginx
}

func (d *releaseDesk) startRegistry(address string) *testbed.Process {
	d.Helper()
	d.write("htpasswd", registryUsers)
	d.write("registry.yaml", fmt.Sprintf(`version: 0.1
log: {level: error}
storage: {filesystem: {rootdirectory: %q}}
auth: {htpasswd: {realm: test, path: htpasswd}}
http: {addr: %q}
`, filepath.Join(d.dir, "registry"), address))
	registry := d.start("docker-registry serve registry.yaml")
	registry.Await(d, func() bool { return testbed.Listening(address) })
	return registry
}
