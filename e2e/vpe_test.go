package e2e_test

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const vpeSign = `pdp vpe sign --issuer agent:1 --audience agent:demo `

const vpeRoute = `typed_per_filter_config: {envoy.filters.http.ext_authz: {check_settings: {context_extensions: {seal_format: vpe}}, ` +
	`"@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute}}`

func vpeOutput(t *testing.T, d *authorDesk, script string) []byte {
	t.Helper()
	var problems bytes.Buffer
	cmd := d.command(script)
	cmd.Stderr = &problems
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &problems)
	}
	return bytes.TrimSpace(output)
}

// vpeDesk has a bundle in which the key in the file k is agent:1.
func vpeDesk(t *testing.T, parts ...string) *authorDesk {
	t.Helper()
	d := newAuthorDesk(t, parts...)
	d.must(t, `mkdir -p policy/contexts policy/identities
echo '[{name: default, capabilities: [{tool_pattern: fs.*, path_allowlist: [/w]}]},
  {name: strangers, capabilities: [{tool_pattern: fs.list}]}]' > policy/contexts/c.yaml
pdp vpe keygen --out k --subject agent:1 > policy/identities/k.yaml`, 0, "")
	return d
}

func (d *authorDesk) serveVPE(t *testing.T, flags ...string) *testbed.PDP {
	t.Helper()
	return testbed.StartPDP(t, filepath.Join(d.dir, "policy"),
		append([]string{"--formats", "vpe", "--vpe-audience", "agent:demo"}, flags...)...)
}

func wantVPE(t *testing.T, pdp *testbed.PDP, body []byte, reason string) {
	t.Helper()
	reply := testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide?format=vpe", Body: body})
	if reply.Denial().Reason != reason || (reply.Status == http.StatusOK) != (reason == "") {
		t.Errorf("got %v, want the reason %q", reply, reason)
	}
}

func TestVPEPage(t *testing.T) {
	t.Parallel()
	newAuthorDesk(t, "curl").follow(t, "docs/formats/vpe.md")
}

func TestVPECommandsRefuseBadInput(t *testing.T) {
	t.Parallel()
	d := vpeDesk(t)
	for script, want := range map[string]string{
		"pdp vpe keygen --out k":                                         "exists",
		vpeSign + "--tool a":                                             "name the key",
		vpeSign + "--key policy/identities/k.yaml --tool a":              "no unencrypted private key",
		vpeSign + "--key k --prompt hello":                               "would allow no call",
		vpeSign + "--key k --tool a --args '[1]'":                        "must be an object",
		vpeSign + "--key k --tool a --scope '{'":                         "not JSON",
		vpeSign + "--key k --tool a | pdp vpe cosign --key k --key-id a": "for one signer",
		"pdp vpe verify --audience a --public-key 12 </dev/null":         "64 hex digits",
	} {
		d.must(t, script, 2, want)
	}
	d.must(t, vpeSign+"--key k --tool a --layout sorted | pdp vpe verify --bundle policy --audience agent:demo --at 2099-01-01",
		1, `"reason": "EXPIRED"`)
}

func TestVPEKeysOfEveryKind(t *testing.T) {
	t.Parallel()
	check := func(t *testing.T, d *authorDesk, source, algorithm string) {
		t.Helper()
		d.must(t, "pdp vpe keygen --subject agent:1 "+source+" > policy/identities/k.yaml\n"+
			vpeSign+"--tool fs.list "+source+" | pdp vpe verify --bundle policy --vpe-secrets . --audience agent:demo",
			0, `"algorithm": "`+algorithm+`"`)
	}
	t.Run("files", func(t *testing.T) {
		d := vpeDesk(t)
		d.must(t, "pdp vpe keygen --out p --algorithm ecdsa-p256; pdp vpe keygen --out s --algorithm hmac-sha256", 0, "secret_file: s")
		check(t, d, "--key p", "ecdsa-p256")
		check(t, d, "--secret-file s", "hmac-sha256")
	})
	t.Run("transit", func(t *testing.T) {
		d, bao := vpeDesk(t), testbed.StartOpenBao(t)
		for _, algorithm := range []string{"ed25519", "ecdsa-p256"} {
			check(t, d, strings.Join(bao.Flags("--transit-key", bao.NewKey(t, algorithm)), " "), algorithm)
		}
	})
	t.Run("ssh", func(t *testing.T) {
		d, socket := vpeDesk(t, "ssh-add", "ssh-keygen"), filepath.Join(t.TempDir(), "s")
		d.env = append(d.env, "SSH_AUTH_SOCK="+socket)
		testbed.Start(t, testbed.Command(testbed.Part(t, "ssh-agent"), "-D", "-a", socket)).Await(t, func() bool {
			_, err := os.Stat(socket)
			return err == nil
		})
		d.must(t, "for kind in ed25519 ecdsa; do ssh-keygen -q -N '' -t $kind -C my-$kind -f $kind; ssh-add $kind; rm $kind; done", 0, "")
		check(t, d, "--ssh-key ed25519.pub", "ed25519")
		check(t, d, "--ssh-key my-ecdsa", "ecdsa-p256")
		d.must(t, vpeSign+"--tool a --ssh-key other", 1, "0 of its 2 keys match")
	})
}

func TestVPEScopeAndRevocationNarrowTheContext(t *testing.T) {
	t.Parallel()
	d := vpeDesk(t)
	anchor := string(vpeOutput(t, d, `for name in root leaf; do
pdp vpe keygen --out $name | sed -n 's/.*public_key: //p' | tr -d '"' > $name.pub; done
pdp vpe certify --key root --subject ca:root > root.json
pdp vpe certify --key root --chain root.json --subject user:1 --public-key "$(cat leaf.pub)" > leaf.json
echo "- {format: vpe, subject: 'user:*', context: default, anchor: true, public_key: '$(cat root.pub)'}" | tee policy/identities/ca.yaml`))
	pdp := d.serveVPE(t)
	sign := func(members, scope string) []byte {
		return vpeOutput(t, d, `pdp vpe sign --issuer user:1 --audience agent:demo --key leaf --chain leaf.json `+scope+
			` --prompt '{"tool": "fs.read", "arguments": {"path": "/w/a", "url": "https://a.example/"}`+members+`}'`)
	}
	wantVPE(t, pdp, sign(`, "tokens": 10, "cost": 1`, "--max-tokens 10 --max-cost 1 --allow-domain '*.example'"), "")
	wantVPE(t, pdp, sign("", "--allow-tool fs.list"), "TOOL_NOT_ALLOWED")
	wantVPE(t, pdp, sign("", "--allow-domain b.example"), "DOMAIN_NOT_ALLOWED")
	wantVPE(t, pdp, sign(`, "tokens": 11`, "--max-tokens 10"), "TOKEN_LIMIT_EXCEEDED")
	wantVPE(t, pdp, sign(`, "cost": 1.5`, "--max-cost 1"), "COST_LIMIT_EXCEEDED")
	pdp.Publish(t, "identities/ca.yaml", strings.Replace(anchor, "}", ", revoked: ['"+string(vpeOutput(t, d, "cat leaf.pub"))+"']}", 1))
	wantVPE(t, pdp, sign("", ""), "CERT_CHAIN_INVALID")
}

func TestVPEStateOutlastsAReplica(t *testing.T) {
	t.Parallel()
	d := vpeDesk(t)
	counted := func(number string) []byte {
		return vpeOutput(t, d, vpeSign+`--key k --tool fs.read --args '{"path": "/w/a"}' --ttl 100h --counter `+number)
	}
	five, four, six, seven := counted("5"), counted("4"), counted("6"), counted("7")
	after := func(t *testing.T, pdp *testbed.PDP) {
		wantVPE(t, pdp, five, "NONCE_REPLAY")
		wantVPE(t, pdp, four, "COUNTER_NON_MONOTONIC")
		wantVPE(t, pdp, six, "")
	}
	t.Run("restart", func(t *testing.T) {
		pdp := d.serveVPE(t)
		wantVPE(t, pdp, five, "")
		pdp.Restart(t)
		after(t, pdp)
		pdp.Publish(t, "identities/k.yaml", "[]")
		wantVPE(t, pdp, seven, "UNKNOWN_ISSUER")
	})
	t.Run("fleet", func(t *testing.T) {
		redis := testbed.StartRedis(t)
		wantVPE(t, d.serveVPE(t, redis.Flags()...), five, "")
		after(t, d.serveVPE(t, redis.Flags()...))
	})
}

func TestVPEBeforeATool(t *testing.T) {
	t.Parallel()
	d, tool := vpeDesk(t), testbed.StartToolServer(t)
	d.must(t, "echo '[{prefix: /mcp, format: vpe}]' > routes.yaml", 0, "")
	pdp := d.serveVPE(t, "--routes", filepath.Join(d.dir, "routes.yaml"),
		"--upstream", "http://"+tool.Address, "--vpe-report-only", "strangers")
	rpc := func(name, path string) []byte {
		return []byte(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"` + name + `","arguments":{"path":"` + path + `"}}}`)
	}
	header := func() http.Header {
		return http.Header{"X-Vpe-Envelope": {string(vpeOutput(t, d, vpeSign+"--key k --prompt 'Read my notes' --allow-tool fs.read --header"))}}
	}
	wantOnce := func(tool *testbed.ToolServer, reply testbed.Reply, subject string, body []byte) testbed.Request {
		t.Helper()
		got := tool.Take()
		if len(got) != 1 || got[0].Header.Get("X-Seal-Subject") != subject || !bytes.Equal(got[0].Body, body) {
			t.Fatalf("the client got %v and the tool %q; want %s from %s", reply, got, body, subject)
		}
		return got[0]
	}

	read, list := rpc("fs.read", "/w/a"), rpc("fs.list", "/")
	invoke := func(request testbed.Request) testbed.Reply {
		request.Target = "/v1/invoke/mcp?unsigned=1"
		return testbed.Send(t, pdp.HTTP, request)
	}
	inHeader := testbed.Request{Header: header(), Body: read}
	if got := wantOnce(tool, invoke(inHeader), "agent:1", read); strings.Contains(got.Target, "unsigned") {
		t.Errorf("the tool got the unsigned query of %s", got.Target)
	}
	wantOnce(tool, invoke(testbed.Request{Body: vpeOutput(t, d, vpeSign+"--key k --prompt '"+string(read)+"'")}), "agent:1", read)

	for mode, edit := range map[testbed.Mode]testbed.Edit{
		testbed.HTTPMode: {
			Old: "{exact: content-encoding}",
			New: "{exact: content-encoding}\n" + strings.Repeat(" ", 26) + "- {exact: x-vpe-envelope}",
		},
		testbed.GRPCMode: {Old: "- match: {prefix: /}", New: "- match: {prefix: /}\n" + strings.Repeat(" ", 26) + vpeRoute},
	} {
		envoy := testbed.StartEnvoy(t, pdp, mode, edit)
		request := testbed.Request{Header: header(), Body: read}
		wantOnce(envoy.Tool, testbed.Send(t, envoy.Address, request), "agent:1", read)
		// In report-only mode a replay is a stranger's call, and strangers may only list.
		wantDenied(t, envoy, testbed.Send(t, envoy.Address, request), http.StatusForbidden, 2006)
		outside := testbed.Request{Header: header(), Body: rpc("fs.read", "/etc")}
		wantDenied(t, envoy, testbed.Send(t, envoy.Address, outside), http.StatusForbidden, 2002)
		wantOnce(envoy.Tool, envoy.Post(t, list), "vpe:unverified", list)
	}
	d.must(t, "cat "+pdp.State+"/audit/*.jsonl", 0, "would refuse: NONCE_REPLAY, stated issuer 'agent:1'\nwould refuse: MALFORMED_ENVELOPE")
}
