package e2e_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func mcpFolder(t *testing.T, files map[string]string) string {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	testbed.Check(t, err)
	for name, text := range files {
		testbed.Check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		testbed.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func mcpFolderHolds(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	testbed.Check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := os.ReadFile(filepath.Join(dir, name))
		files[name] = string(text)
		return err
	}))
	return files
}

// behindBothEnforcers runs a test with a stdio MCP server behind gateway mode, and behind Envoy.
func behindBothEnforcers(t *testing.T, bundle string, server []string, test func(t *testing.T, pdp *testbed.PDP, url string)) {
	t.Run("gateway", func(t *testing.T) {
		t.Parallel()
		pdp := testbed.StartPDP(t, bundle, "--upstream-command", "'"+strings.Join(server, "' '")+"'")
		test(t, pdp, "http://"+pdp.HTTP+"/v1/invoke")
	})
	t.Run("envoy", func(t *testing.T) {
		t.Parallel()
		pdp := testbed.StartPDP(t, bundle)
		envoy := testbed.StartEnvoyBefore(t, testbed.HostMCP(t, server...), pdp, testbed.ExtProcMode,
			testbed.Edit{Old: "message_timeout: 5s", New: "message_timeout: 60s"})
		test(t, pdp, "http://"+envoy.Address+"/mcp")
	})
}

func wantToolDenial(t *testing.T, outcome testbed.MCPOutcome, code int, words ...string) {
	t.Helper()
	if !outcome.IsError || outcome.Meta.Denial.Code != code {
		t.Errorf("want a tool error with code %d, got %+v", code, outcome)
	}
	wantText(t, outcome.Text(), words...)
}

func TestTheOfficialClientAndTheFilesystemServer(t *testing.T) {
	t.Parallel()
	disk := map[string]string{"work/notes.txt": "héllo <&> 😀", "private/keys.txt": "secret"}
	home := mcpFolder(t, disk)
	server := []string{testbed.Part(t, "mcp-server-filesystem"), home}

	// The policy is the one that a new user gets, with move_file granted as its comment says.
	bundle := filepath.Join(t.TempDir(), "policy")
	command := "'" + strings.Join(server, "' '") + "'"
	said, err := testbed.Command(testbed.Binary(t), "init", bundle, "--from-mcp", command, "--allow-path", home+"/work").CombinedOutput()
	if wantText(t, string(said), "14 tools", "preset for the filesystem server"); err != nil {
		t.Fatal(err)
	}
	context := mcpFolderHolds(t, bundle)["contexts/agent.yaml"]
	context = strings.Replace(context, "# - tool_pattern: \"move_file\"\n  # ", "- tool_pattern: \"move_file\"\n  ", 1)
	testbed.Check(t, os.WriteFile(filepath.Join(bundle, "contexts/agent.yaml"), []byte(context), 0o600))

	behindBothEnforcers(t, bundle, server, func(t *testing.T, pdp *testbed.PDP, url string) {
		offeredRoot := mcpFolder(t, nil)
		agent := pdp.StartMCPClient(t, url, offeredRoot, "--context", "agent")
		tools := agent.Tools(t)
		if len(tools) != 11 || !slices.Contains(tools, "move_file") || slices.Contains(tools, "write_file") {
			t.Errorf("the client sees %v", tools)
		}
		for _, path := range []string{home + "/work/notes.txt", "work/notes.txt"} {
			if got := agent.Call(t, "read_text_file", object{"path": path}); got.Text() != disk["work/notes.txt"] {
				t.Errorf("reading %s gave %+v", path, got)
			}
		}
		wantToolDenial(t, agent.Call(t, "read_text_file", object{"path": "private/keys.txt"}), 2002, "keys.txt", "did not run")
		wantToolDenial(t, agent.Call(t, "read_text_file", object{"path": "work/../private/keys.txt"}), 2002, "absolute path")
		wantToolDenial(t, agent.Call(t, "read_multiple_files", object{"paths": []string{"work/notes.txt", "private/keys.txt"}}), 2002)
		wantToolDenial(t, agent.Call(t, "move_file", object{"source": "work/notes.txt", "destination": home + "/out.txt"}), 2002)
		wantToolDenial(t, agent.Call(t, "write_file", object{"path": "work/new.txt", "content": "x"}), 2006)
		if now := mcpFolderHolds(t, home); !maps.Equal(now, disk) {
			t.Errorf("the disk now holds %v", now)
		}
		served := agent.Call(t, "list_allowed_directories", object{}).Text()
		if !strings.Contains(served, home) || strings.Contains(served, offeredRoot) {
			t.Errorf("the client's root changed the server's folders: %s", served)
		}
		wantText(t, agent.Ask(t, object{"method": "resources/list"}).Failure, "2006", "Denied by policy")

		var listed struct {
			Sessions []struct {
				ID string `json:"execution_id"`
			}
		}
		pdp.Operate(t, http.MethodGet, "/v1/seal/sessions", nil).Decode(t, &listed)
		pdp.Operate(t, http.MethodDelete, "/v1/seal/sessions/"+listed.Sessions[0].ID, nil).Decode(t, &struct{}{})
		for range 2 {
			wantToolDenial(t, agent.Call(t, "read_text_file", object{"path": "work/notes.txt"}), 1006, "revoked")
		}
	})
}

const everythingContext = `name: all
capabilities:
  - {tool_pattern: echo, max_response_size: 2000}
  - {tool_pattern: "trigger-*"}
  - {tool_pattern: mcp/response}
`

func TestTheOfficialClientAndTheEverythingServer(t *testing.T) {
	t.Parallel()
	bundle := mcpFolder(t, map[string]string{"contexts/all.yaml": everythingContext})
	behindBothEnforcers(t, bundle, []string{testbed.Part(t, "mcp-server-everything")}, func(t *testing.T, pdp *testbed.PDP, url string) {
		pdp.Operate(t, http.MethodPost, "/v1/seal/grants", object{"workload_id": "w1", "security_context": "all"}).Decode(t, &struct{}{})
		agent := pdp.StartMCPClient(t, url, bundle, "--context", "all", "--workload-id", "w1")
		const long = "trigger-long-running-operation"
		if got := agent.Call(t, long, object{"duration": 0.6, "steps": 3}); got.Progress != 3 || !strings.Contains(got.Text(), "completed") {
			t.Errorf("a long call gave %+v", got)
		}
		wantToolDenial(t, agent.Call(t, "echo", object{"message": strings.Repeat("x", 5000)}), 2000, "The tool ran")
		wantText(t, agent.Call(t, "trigger-sampling-request", object{"prompt": "hi"}).Text(), "sampled by the client")

		// This call would outlast the test, so its progress can only have come as a stream.
		endless := object{"name": long, "arguments": object{"duration": 600, "steps": 3000}}
		wantText(t, agent.Ask(t, object{"method": "tools/call", "params": endless, "cancel": true}).Failure, "cancelled")
		wantText(t, agent.Call(t, "echo", object{"message": "still here"}).Text(), "still here")
	})
}

func TestTheGoClientAgainstTheRealServer(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, testbed.Path(t, "testdata/policies/research-safe"), "--single-use-jti")
	options, url := client.Options{Server: "http://" + pdp.HTTP}, "http://"+pdp.HTTP+"/v1/decide"
	_, err := client.Attest(t.Context(), options, client.Attestation{Context: "research-safe"})
	if denial, ok := errors.AsType[*client.Denial](err); !ok || denial.Code != 3000 ||
		denial.Reason != "workload_unproven" || denial.Message == "" {
		t.Errorf("attesting without a proof gave %#v", err)
	}
	agent, err := client.Register(t.Context(), options, client.Registration{
		Admin: "http://" + pdp.Admin, Context: "research-safe", Subject: "go-agent", MaxAge: 2 * time.Hour,
		OperatorToken: func() (string, error) {
			token, err := os.ReadFile(filepath.Join(pdp.State, "operator.token"))
			return strings.TrimSpace(string(token)), err
		},
	})
	testbed.Check(t, err)
	defer agent.Close()
	// Each token serves once, so every call but the first depends on a refresh.
	for range 2 {
		answer, err := agent.Call(t.Context(), url, "fs.read", object{"path": "/workspace/a"})
		wantText(t, fmt.Sprint(string(answer), err), `"allow":true`)
	}
	_, err = agent.Call(t.Context(), url, "fs.read", object{"path": "/etc/passwd"})
	if denial, ok := errors.AsType[*client.Denial](err); !ok || denial.Code != 2002 {
		t.Errorf("got %v", err)
	}
}
