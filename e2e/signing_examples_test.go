package e2e_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const envelopePage = "docs/formats/seal.md"

// examplePython returns the interpreter that has the examples' libraries. The tool is a link into its environment.
func examplePython(t *testing.T) string {
	t.Helper()
	inside, err := filepath.EvalSymlinks(testbed.Part(t, "seal-python"))
	testbed.Check(t, err)
	return filepath.Join(filepath.Dir(inside), "python3")
}

func outputOf(t *testing.T, command ...string) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd := testbed.Command(command[0], command[1:]...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s%s", command, err, output, &stderr)
	}
	return output
}

// pageVector is the test vector of the page.
type pageVector struct {
	Seed      []byte `json:"private_key_b64"`
	Public    []byte `json:"public_key_b64"`
	Token     string `json:"security_token"`
	Timestamp int64

	session, payload, signedBytes, signature string
}

func readPageVector(t *testing.T) pageVector {
	t.Helper()
	blocks := testbed.Blocks(t, envelopePage)
	first := slices.IndexFunc(blocks, func(block testbed.Block) bool { return strings.Contains(block.Text, `"public_key_b64"`) })
	if first < 0 || first+4 > len(blocks) {
		t.Fatalf("%s has no test vector of four blocks", envelopePage)
	}
	vector := pageVector{
		session:     blocks[first].Text,
		payload:     blocks[first+1].Text,
		signedBytes: strings.TrimSpace(blocks[first+2].Text),
		signature:   strings.TrimSpace(blocks[first+3].Text),
	}
	testbed.Check(t, json.Unmarshal([]byte(vector.session), &vector))
	return vector
}

func (v pageVector) wantSignature(t *testing.T, body []byte) {
	t.Helper()
	parsed, err := envelope.Parse(string(body), envelope.Options{RefuseUnknown: true})
	testbed.Check(t, err)
	testbed.Check(t, parsed.Verify(v.Public))
	if parsed.Signature != v.signature {
		t.Errorf("the envelope %s does not have the page's signature, %s", body, v.signature)
	}
}

func TestThePagesVectorIsWhatWeSign(t *testing.T) {
	t.Parallel()
	vector := readPageVector(t)
	key := ed25519.NewKeyFromSeed(vector.Seed)
	if got := base64.StdEncoding.EncodeToString(ed25519.Sign(key, []byte(vector.signedBytes))); got != vector.signature {
		t.Errorf("the page's bytes have the signature %s, not the page's", got)
	}
	wantText(t, string(readShipped(t, envelopePage)), fmt.Sprintf("line of %d bytes", len(vector.signedBytes)))
	body, err := envelope.Sign(key, vector.Token, []byte(vector.payload), time.Unix(vector.Timestamp, 0))
	testbed.Check(t, err)
	vector.wantSignature(t, body)
}

func TestTheSigningExamplesWork(t *testing.T) {
	t.Parallel()
	t.Run("python", func(t *testing.T) {
		t.Parallel()
		const source = "examples/sign_envelope.py"
		checkSigningExample(t, source, examplePython(t), testbed.Path(t, source))
	})
	t.Run("typescript", func(t *testing.T) {
		t.Parallel()
		const source = "examples/sign_envelope.mts"
		out := t.TempDir()
		// `make lint` checks the types.
		outputOf(t, testbed.Part(t, "tsc"), "--noCheck", "--target", "es2023", "--module", "nodenext", "--outDir", out, testbed.Path(t, source))
		checkSigningExample(t, source, testbed.Part(t, "node"), filepath.Join(out, "sign_envelope.mjs"))
	})
}

func checkSigningExample(t *testing.T, source, interpreter, program string) {
	t.Helper()
	text := string(readShipped(t, source))
	if !slices.ContainsFunc(testbed.Blocks(t, envelopePage), func(block testbed.Block) bool { return block.Text == text }) {
		t.Errorf("%s does not show %s as it is", envelopePage, source)
	}

	vector := readPageVector(t)
	timestamp := strconv.FormatInt(vector.Timestamp, 10)
	vector.wantSignature(t, outputOf(t, interpreter, program, tempFile(t, vector.session), tempFile(t, vector.payload), timestamp))

	server := testbed.StartPDP(t, testbed.Path(t, "testdata/policies/research-safe"))
	session := filepath.Join(t.TempDir(), "session.json")
	outputOf(t, testbed.Binary(t), "session", "create", "--context", "research-safe",
		"--state", server.State, "--admin", server.Admin, "--session", session)
	for _, more := range []string{
		`"text": "Grüße 😀 <&> / \u2028\u2029\u007f \u0001\b\f\n\r\t\"\\"`,
		`"numbers": [1.0, 0.1, -0.0, 1e-7, 1e21, 1.5e300, 9007199254740993]`,
		`"nested": {"z": [{"b": null, "a": true}], "10": {}, "2": [], "B": 0, "é": 0, "😀": 0, "～": 0, "__proto__": 0}`,
	} {
		payload := `{"method": "tools/call", "id": 1, "jsonrpc": "2.0",
			"params": {"name": "fs.read", "arguments": {"path": "/workspace/Grüße.txt", ` + more + `}}}`
		body := outputOf(t, interpreter, program, session, tempFile(t, payload))
		if reply := server.Decide(t, bytes.Replace(body, []byte("Grüße.txt"), []byte("other.txt"), 1)); reply.Denial().Code != 1002 {
			t.Errorf("a changed envelope got %v", reply)
		}
		wantAnswer(t, server.Decide(t, body), http.StatusOK, `"allow":true`)
	}
}

func TestTheEnvelopePageRunsAsWritten(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t, "curl")
	desk.copyIn(t, "examples", "testdata/policies/research-safe")
	desk.env[0] = "PATH=" + filepath.Dir(examplePython(t)) + string(os.PathListSeparator) + strings.TrimPrefix(desk.env[0], "PATH=")
	desk.follow(t, envelopePage)
}
