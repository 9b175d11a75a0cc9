package e2e_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestBundleBuildRefusals(t *testing.T) {
	d := newReleaseDesk(t)
	d.release("v1", "-o good.tar.gz")
	good, key := d.read("good.tar.gz"), d.read("key.pem")
	const build = "pdp bundle build policy -o good.tar.gz"
	d.run(build+" --sign=", 2, "--sign")
	d.run(build+" --sign public.pem", 2, "needs a PRIVATE KEY")
	d.run(build+" -o key.pem", 2, "would replace key.pem")
	d.run(build+" -o policy", 2, "regular file")
	d.write("policy/tests/calls.yaml", "- {name: wrong, context: c, tool: other, expect: allow}\n")
	d.run(build+" --allow-untested", 1, "tests failed", "wrong")
	testbed.Check(t, os.RemoveAll(filepath.Join(d.dir, "policy/tests")))
	d.run(build, 1, "no tests")
	d.write("policy/r.rego", "package seal.rules\n\ndeny contains \"no\" if input.call.tol == \"a\"\n")
	d.run(build+" --allow-untested", 2, "r.rego:3")
	if d.read("good.tar.gz") != good || d.read("key.pem") != key {
		t.Error("a refused build wrote its output")
	}
}

func TestStockOPAVerifiesAndEvaluatesOurBuild(t *testing.T) {
	d := newReleaseDesk(t)
	testbed.Check(t, os.CopyFS(filepath.Join(d.dir, "payments"), os.DirFS(testbed.Path(t, "testdata/policies/payments"))))
	d.run("pdp bundle build payments -o signed.tar.gz --sign key.pem", 0, ", signed")
	d.run("opa build -b signed.tar.gz --verification-key public.pem -o checked.tar.gz", 0)
	d.write("input.json", `{"call": {"tool": "pay.payout", "method": "tools/call"}}`)
	d.write("q.rego", "package q\n\ncode := d.code if d := data.seal.authz.decision with input.context as data.seal.contexts.payments\n")
	d.run("opa eval -b signed.tar.gz -d q.rego -i input.json -f raw data.q.code", 0, "2001")

	d.run("pdp bundle build payments -o unsigned.tar.gz", 0, "unsigned")
	d.run("opa build -b unsigned.tar.gz --verification-key public.pem -o checked.tar.gz", 1, ".signatures.json")
}

func TestWeVerifyAndServeWhatStockOPABuilds(t *testing.T) {
	d := newReleaseDesk(t)
	d.write("src/seal/contexts/c/data.yaml", "capabilities: [{tool_pattern: '*'}]\n")
	d.write("src/limits/data.json", `{"tool": "shut", "ratio": 1.50, "text": "<é>"}`)
	d.write("src/rules/r.rego", "package seal.rules\n\ndeny contains \"no\" if input.call.tool == data.limits.tool\n")
	const build = "opa build -b src -o live.tar.gz"
	d.run(build+" -r v1 --signing-key key.pem", 0)
	pdp := d.serve("--bundle live.tar.gz --bundle-key public.pem")
	d.awaitLive(pdp, "v1", "")
	call := testbed.Request{Target: "/v1/decide", Body: pdp.NewAgent(t, "c").Call(t, "shut", object{})}
	if reply := testbed.Send(t, pdp.HTTP, call); reply.Denial().Code != 2000 {
		t.Errorf("the bundle's rule gave %v", reply)
	}

	d.run(build+" -r v2", 0)
	d.awaitLive(pdp, "v1", "is not signed")
	d.run("opa build -b src -o next.tar.gz -r v3 --signing-key key.pem --signing-alg PS256", 0)
	next := d.read("next.tar.gz")
	d.write("live.tar.gz", next[:len(next)-4])
	d.awaitLive(pdp, "v1", "partly written")
	d.write("live.tar.gz", next)
	d.awaitLive(pdp, "v3", "")
}

func TestRolloutAndRollbackFromNginx(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("SSL_CERT_FILE sets the trusted roots only on Linux")
	}
	d, address := newReleaseDesk(t), testbed.FreeAddress(t)
	d.write("www/index.html", "")
	published := time.Now()
	publish := func(revision, flags string) {
		d.release(revision, "-o next.tar.gz "+flags)
		// nginx makes its ETag of the size and the second.
		published = published.Add(time.Second)
		next := filepath.Join(d.dir, "next.tar.gz")
		testbed.Check(t, os.Chtimes(next, published, published))
		testbed.Check(t, os.Rename(next, filepath.Join(d.dir, "www/b.tar.gz")))
	}
	publish("v1", "--sign key.pem")
	nginx := d.startNginx(address)
	flags := "--bundle https://" + address + "/b.tar.gz --bundle-key public.pem"
	d.run("pdp serve --state state "+flags, 1, "certificate")
	d.env = append(d.env, "SSL_CERT_FILE=cert.pem")
	d.run("pdp serve --state state "+flags, 1, "401")

	flags += " --bundle-token-file token"
	pdp := d.serve(flags)
	operate := func(command string, status int, wanted ...string) {
		t.Helper()
		d.run("pdp bundle "+command+" --state state --admin "+pdp.Admin, status, wanted...)
	}
	d.awaitLive(pdp, "v1", "")
	testbed.Eventually(t, "nginx to answer 304", func() bool { return strings.Contains(d.read("access.log"), `" 304 `) })
	publish("unsigned", "")
	d.awaitLive(pdp, "v1", "is not signed")
	publish("v2", "--sign key.pem")
	d.awaitLive(pdp, "v2", "")

	if reply := testbed.Send(t, pdp.Admin, testbed.Request{Target: "/v1/bundle/rollback"}); reply.Status != http.StatusUnauthorized {
		t.Errorf("a rollback without the operator's token got %v", reply)
	}
	if reply := pdp.Operate(t, http.MethodPost, "/v1/bundle/rollback", object{"revison": "v2"}); reply.Status != http.StatusBadRequest {
		t.Errorf("a rollback with a misspelt field got %v", reply)
	}
	operate("rollback v9", 1, "not in this server's history")
	operate("rollback --reason too-wide", 0, "v1 is pinned")
	d.awaitLive(pdp, "v1", "")

	nginx.Kill()
	pdp.Kill()
	pdp = d.serve(flags)
	d.awaitLive(pdp, "v1", "cannot fetch")
	operate("history", 0, "rolled back", "too-wide")
	operate("unpin", 0, "v2 is live")
	d.awaitLive(pdp, "v2", "cannot fetch")
	publish("v3", "--sign key.pem")
	d.startNginx(address)
	d.awaitLive(pdp, "v3", "")

	files, err := filepath.Glob(filepath.Join(pdp.State, "audit", "*.jsonl"))
	testbed.Check(t, err)
	var log string
	for _, file := range files {
		log += d.read(filepath.Join("state", "audit", filepath.Base(file)))
	}
	wantText(t, log, `"BundleLoaded"`, `"BundleRefused"`, `"BundleRolledBack"`, "replaces v2; reason: too-wide", `"BundleUnpinned"`)
	if strings.Contains(log+pdp.Log(t), sourceToken) {
		t.Error("the token is in a log")
	}
}

func TestBundlesThroughARegistry(t *testing.T) {
	d, address := newReleaseDesk(t), testbed.FreeAddress(t)
	registry := d.startRegistry(address)
	tag, login := "oci://"+address+"/agents/policy:prod", " --bundle-username ci --bundle-token-file token"
	d.release("v1", "--sign key.pem")
	d.run("pdp bundle push bundle.tar.gz "+tag, 1, "401")
	d.run("pdp bundle push key.pem "+tag+login, 2, "was not pushed")
	var pushed struct{ Address string }
	testbed.Check(t, json.Unmarshal([]byte(d.run("pdp bundle push --json bundle.tar.gz "+tag+login, 0)), &pushed))

	d.write("opa.yaml", fmt.Sprintf(`persistence_directory: opa
services: {r: {url: "http://%s", type: oci, credentials: {bearer: {scheme: Basic, token: "ci:%s"}}}}
bundles: {b: {service: r, resource: "%[1]s/agents/policy:prod", signing: {keyid: default}}}
keys: {default: {key: %[3]q}}
`, address, sourceToken, d.read("public.pem")))
	opa := d.start("opa run --server --skip-version-check -c opa.yaml --addr " + testbed.FreeAddress(t))
	opa.Await(t, func() bool { return strings.Contains(opa.Log(t), "Bundle loaded and activated successfully") })
	opa.Kill()

	// From here on, the credentials are those of `docker login`.
	d.write("config.json", fmt.Sprintf(`{"auths": {%q: {"auth": %q}}}`, address, base64.StdEncoding.EncodeToString([]byte("ci:"+sourceToken))))
	pdp := d.serve("--bundle-key public.pem --bundle " + tag)
	d.awaitLive(pdp, "v1", "")
	d.release("v2", "--sign key.pem")
	d.run("pdp bundle push bundle.tar.gz "+tag, 0)
	d.awaitLive(pdp, "v2", "")

	pdp.Kill()
	pdp = d.serve("--bundle-key public.pem --bundle " + pushed.Address)
	d.awaitLive(pdp, "v1", "")
	registry.Kill()
	d.awaitLive(pdp, "v1", "cannot fetch")
}

func TestARollbackReachesAReplicaThatNeverHadTheRevision(t *testing.T) {
	d := newReleaseDesk(t)
	redis := testbed.StartRedis(t)
	flags := "--bundle bundle.tar.gz --bundle-key public.pem " + strings.Join(redis.Flags(), " ")
	d.release("v1", "--sign key.pem")
	old := d.serve(flags)
	d.release("v2", "--sign key.pem")
	d.awaitLive(old, "v2", "")
	young := d.serve(flags + " --state young")
	young.State = filepath.Join(d.dir, "young")
	d.awaitLive(young, "v2", "")

	d.run("pdp bundle rollback --state state --admin "+old.Admin, 0, "v1 is pinned")
	d.awaitLive(young, "v1", "")
	d.run("pdp bundle unpin --state young --admin "+young.Admin, 0, "v2 is live")
	d.awaitLive(old, "v2", "")
}

func TestAStopDoesNotWaitForTheFirstBundle(t *testing.T) {
	t.Parallel()
	var asked atomic.Bool
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		asked.Store(true)
		<-r.Context().Done()
	}))
	t.Cleanup(silent.Close)
	process := testbed.Start(t, testbed.Command(testbed.Binary(t), "serve", "--bundle", silent.URL+"/bundle.tar.gz",
		"--state", filepath.Join(t.TempDir(), "state"), "--http", "127.0.0.1:0", "--grpc", "127.0.0.1:0", "--admin", "127.0.0.1:0"))
	process.Await(t, asked.Load)
	testbed.Check(t, process.Signal(syscall.SIGTERM))
	// A fetch that ran into its time-out would be a failure.
	if code := process.ExitCode(t); code != 0 {
		t.Errorf("exit status %d:\n%s", code, process.Log(t))
	}
}
