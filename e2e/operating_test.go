//go:build unix

package e2e_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func awaitLog(t *testing.T, pdp *testbed.PDP, text string) {
	t.Helper()
	testbed.Eventually(t, "the log to say "+text, func() bool { return strings.Contains(pdp.Log(t), text) })
}

func awaitReadiness(t *testing.T, pdp *testbed.PDP, status int, text string) {
	t.Helper()
	testbed.Eventually(t, "/readyz to change", func() bool {
		reply := testbed.Send(t, pdp.Admin, testbed.Request{Method: http.MethodGet, Target: "/readyz"})
		return reply.Status == status && strings.Contains(string(reply.Body), text)
	})
}

func TestSIGHUPFetchesTheBundleAndSparesAStartingServer(t *testing.T) {
	d := newReleaseDesk(t)
	d.release("v1", "-o b.tar.gz")
	var asked atomic.Bool
	gate := make(chan struct{})
	open := sync.OnceFunc(func() { close(gate) })
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Store(true)
		<-gate
		http.ServeFile(w, r, d.dir+"/b.tar.gz")
	}))
	t.Cleanup(source.Close)
	t.Cleanup(open)

	pdp := &testbed.PDP{HTTP: testbed.FreeAddress(t), Admin: testbed.FreeAddress(t), State: d.dir + "/state"}
	pdp.Process = d.start("pdp serve --state state --grpc 127.0.0.1:0 --http " + pdp.HTTP + " --admin " + pdp.Admin +
		" --bundle-poll 1w --bundle " + source.URL)
	pdp.Await(t, asked.Load)
	testbed.Check(t, pdp.Signal(syscall.SIGHUP))
	open()
	awaitLog(t, pdp, "reloading")
	d.awaitLive(pdp, "v1", "")

	d.release("v2", "-o b.tar.gz")
	testbed.Check(t, pdp.Signal(syscall.SIGHUP))
	d.awaitLive(pdp, "v2", "")
}

func TestSIGHUPReadsKeysAndRoutesAgain(t *testing.T) {
	d := newReleaseDesk(t)
	d.release("v1", "-o b.tar.gz --sign key.pem")
	d.write("routes.yaml", "[]")
	pdp := d.serve("--bundle b.tar.gz --bundle-key public.pem --routes routes.yaml")
	isRouted := func() bool {
		call := testbed.Request{Target: "/v1/ext_authz/a", Body: pdp.NewAgent(t, "c").Call(t, "v2", object{})}
		return testbed.Send(t, pdp.HTTP, call).Status != http.StatusOK
	}

	public, private, err := ed25519.GenerateKey(nil)
	testbed.Check(t, err)
	privateDER, err := x509.MarshalPKCS8PrivateKey(private)
	testbed.Check(t, err)
	publicDER, err := x509.MarshalPKIXPublicKey(public)
	testbed.Check(t, err)
	d.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: privateDER})))
	d.release("v2", "-o b.tar.gz --sign key.pem")
	d.awaitLive(pdp, "v1", "trusted key")
	d.write("public.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: publicDER})))
	testbed.Check(t, pdp.Signal(syscall.SIGHUP))
	d.awaitLive(pdp, "v2", "")

	if isRouted() {
		t.Fatal("the call is denied before any route names another tool")
	}
	d.write("routes.yaml", "[{prefix: /a, tool: other}]")
	testbed.Check(t, pdp.Signal(syscall.SIGHUP))
	testbed.Eventually(t, "the new route to hold", isRouted)

	// Files that were emptied must switch off neither the routes nor the signatures.
	d.write("routes.yaml", "")
	d.write("public.pem", "")
	testbed.Check(t, pdp.Signal(syscall.SIGHUP))
	awaitLog(t, pdp, "a file did not reload")
	d.release("v3", "-o b.tar.gz")
	d.awaitLive(pdp, "v2", "is not signed")
	if !isRouted() {
		t.Error("the route is gone")
	}
}

func TestAnOlderSignedBundleWarnsOrIsRefused(t *testing.T) {
	d := newReleaseDesk(t)
	const flags = "--bundle b.tar.gz --bundle-key public.pem"
	d.release("v2", "-o b.tar.gz --sign key.pem")
	pdp := d.serve(flags)
	d.release("v1", "-o b.tar.gz --sign key.pem")
	d.awaitLive(pdp, "v1", "")
	wantText(t, pdp.Log(t), `level=WARN msg="the source has gone back to an older signed bundle`)
	wantText(t, pdp.AuditText(t), "older than v2")

	d.release("v3", "-o b.tar.gz --sign key.pem")
	d.awaitLive(pdp, "v3", "")
	testbed.Check(t, pdp.Signal(syscall.SIGTERM))
	pdp.ExitCode(t)
	d.release("v1", "-o b.tar.gz --sign key.pem")
	pdp = d.serve(flags + " --bundle-refuse-older")
	d.awaitLive(pdp, "v3", "v1 is older than v3")
	for _, command := range []string{"rollback v1", "unpin"} {
		d.run("pdp bundle "+command+" --state state --admin "+pdp.Admin, 0, "v1 is live")
	}
	d.awaitLive(pdp, "v1", "")
	d.run("pdp serve --state other --bundle b.tar.gz --bundle-refuse-older", 2, "needs --bundle-key")
}

func TestReadinessFollowsOpenBaoOnlyWhereSealsNeedIt(t *testing.T) {
	t.Parallel()
	bao := testbed.StartOpenBao(t)
	flags := bao.Flags("--evidence-transit-key", bao.NewKey(t, "ed25519"))
	sealing, plain := startSealing(t, flags...), startPDP(t, flags...)
	bao.Write(t, "sys/seal", object{})
	awaitReadiness(t, sealing, http.StatusServiceUnavailable, "OpenBao")
	awaitReadiness(t, plain, http.StatusOK, "")

	_, rest, _ := strings.Cut(bao.Log(t), "Unseal Key: ")
	key, _, _ := strings.Cut(rest, "\n")
	bao.Write(t, "sys/unseal", object{"key": key})
	awaitReadiness(t, sealing, http.StatusOK, "")
}

func TestAGatewayWithoutItsCredentialIsNotReady(t *testing.T) {
	t.Parallel()
	tool := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(tool.Close)
	secret := tempFile(t, "secret")
	pdp := startPDP(t, "--upstream", tool.URL, "--upstream-credential", secret)
	testbed.Check(t, os.Rename(secret, secret+".away"))
	awaitReadiness(t, pdp, http.StatusServiceUnavailable, "credential")
	testbed.Check(t, os.Rename(secret+".away", secret))
	awaitReadiness(t, pdp, http.StatusOK, "")
}

func TestFailingSourcesShowInTheMetrics(t *testing.T) {
	t.Parallel()
	provider := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(provider.Close)
	const keySet = `{"keys": [{"kty": "OKP", "crv": "Ed25519", "x": "11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}]}`
	keys := tempFile(t, keySet)
	pdp := startPDP(t, "--trust-jwks", keys, "--oidc-issuer", provider.URL, "--oidc-audience", "pdp")
	await := func(source string, failing bool) {
		t.Helper()
		testbed.Eventually(t, "the metric of "+source, func() bool {
			seconds, found := scrapeSamples(t, pdp)[`pdp_source_failing_seconds{source="`+source+`"}`]
			return found && (seconds > 0) == failing
		})
	}
	await("oidc-issuer", true)
	for source, path := range map[string]string{"bundle": pdp.Bundle, "trust-jwks": keys} {
		await(source, false)
		testbed.Check(t, os.Rename(path, path+".away"))
		await(source, true)
		testbed.Check(t, os.Rename(path+".away", path))
		await(source, false)
	}
}
