package e2e_test

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// Every file on the desk, keys too, is saved again, and must then do its part in a decision.
func TestFilesWorkHoweverTheyAreSaved(t *testing.T) {
	t.Parallel()
	for name, save := range map[string]func(text string) (string, error){
		"byte-order mark and CRLF": func(text string) (string, error) { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), nil },
		"UTF-16":                   unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String,
		"tabs at line ends":        func(text string) (string, error) { return strings.ReplaceAll(text, "\n", "\t\n"), nil },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newAuthorDesk(t, "openssl")
			d.must(t, `mkdir -p policy/contexts policy/identities policy/tests
printf '%s\n' 'name: default' 'x-rate: &rate {calls: "10", per_seconds: 60}' \
  'capabilities: [{tool_pattern: doc.open, path_allowlist: [/w], rate_limit: *rate}]' '---' > policy/contexts/c.yaml
echo '- {tool: doc.open, paths: [where]}' > policy/tools.yaml
echo '- {certificate: "spiffe://a/*", contexts: [default], ttl_seconds: "600"}' > policy/attestation.yaml
echo '{"most": 5}' > policy/data.json
printf '%s\n' 'package seal.rules' 'deny contains "too many" if input.call.arguments.n > data.most' > policy/rules.rego
printf '[\n\t{"context": "default", "tool": "doc.open", "arguments": {"where": "/w/\\ud83d\\ude00", "n": 6}, "expect": "2000"}\n]\n' \
  > policy/tests/t.json
printf '%s\n' '- &route {prefix: /a, format: vpe}' '- {<<: *route, prefix: /b}' '---' > routes.yaml
echo a-token-of-the-operators-own > token
pdp vpe keygen --out k --subject agent:1 > policy/identities/k.yaml
pdp sigilum keygen --namespace acme --identity sigilum.json
pdp basil keygen --id basil://test --out basil.json
pdp approvals keygen approver-1 --key approver.pem --add-to roster.json
openssl req -x509 -key k -subj /CN=pdp -out tls.crt; openssl pkey -in k -pubout -out k.pub`, 0, "")
			testbed.Check(t, filepath.WalkDir(d.dir, func(path string, entry fs.DirEntry, err error) error {
				if err != nil || entry.IsDir() {
					return err
				}
				clean, err := os.ReadFile(path)
				testbed.Check(t, err)
				saved, err := save(string(clean))
				testbed.Check(t, err)
				return os.WriteFile(path, []byte(saved), 0o600)
			}))

			d.must(t, `pdp test policy; pdp bundle build policy --sign k
pdp sigilum sign --identity sigilum.json --url https://a.test/ | pdp sigilum verify --url https://a.test/`,
				0, "1 passed\nsigned\n\"valid\": true")
			at := func(name string) string { return filepath.Join(d.dir, name) }
			pdp := d.serveVPE(t, "--bundle", at("bundle.tar.gz"), "--bundle-key", at("k.pub"), "--routes", at("routes.yaml"),
				"--formats", "basil", "--basil-key", at("basil.json"), "--approver-jwks", at("roster.json"), "--trust-jwks", at("roster.json"),
				"--tls-cert", at("tls.crt"), "--tls-key", at("k"), "--grpc-client-ca", at("tls.crt"), "--plaintext", "http,admin")
			for arguments, status := range map[string]int{`{"where": "/w/a"}`: http.StatusOK, `{"where": "/etc"}`: http.StatusForbidden} {
				call := vpeOutput(t, d, vpeSign+"--key k --tool doc.open --args '"+arguments+"'")
				if reply := testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/ext_authz/b", Body: call}); reply.Status != status {
					t.Errorf("%s: got %v, want %d", arguments, reply, status)
				}
			}
			testbed.Check(t, os.Rename(at("token"), filepath.Join(pdp.State, "operator.token")))
			d.must(t, "echo a-token-of-the-operators-own > token", 0, "")
			pdp.Restart(t)
			d.must(t, "pdp session list --operator-token-file token --admin "+pdp.Admin, 0, "EXECUTION")
		})
	}
}
