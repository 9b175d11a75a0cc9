// Command demo puts real Envoy in front of a small tool server, with pdp as its ext_authz service,
// and shows what becomes of a series of calls. Then it guards two real MCP servers.
// It exits with an error if any verdict is wrong.
package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func main() {
	testbed.Main(func(t testbed.T) { run(t, os.Stdout) })
}

func run(t testbed.T, out io.Writer) {
	pdp := testbed.StartPDP(t, exampleBundle(t, "research-safe", "code-assistant"))
	envoy := testbed.StartEnvoy(t, pdp, testbed.GRPCMode)
	researcher, coder := pdp.NewAgent(t, "research-safe"), pdp.NewAgent(t, "code-assistant")
	s := &stage{t: t, out: out, envoy: envoy}

	s.say("Agents sign each tool call. Envoy asks pdp, and forwards only what is allowed.\n")
	s.say("  agent --> Envoy %s --> tool server %s", envoy.Address, envoy.Tool.Address)
	s.say("              '--> pdp %s\n", pdp.GRPC)
	s.say("One agent runs under the SecurityContext research-safe, another under code-assistant.")
	s.say("Both are copied from testdata/policies.")

	s.scene("The researcher reads a file in its workspace.")
	first := s.call(researcher, "fs.read", "path", "/workspace/paper.txt", allowed)

	s.scene("It tries a tool on the deny list.")
	s.call(researcher, "fs.delete", "path", "/workspace/paper.txt", 2001)

	s.scene("It reads outside the workspace.")
	s.call(researcher, "fs.read", "path", "/etc/passwd", 2002)

	s.scene("The coding agent hides a second command behind an allowed one.")
	s.call(coder, "cmd.run", "command", "git status && rm -rf .", 2003)

	s.scene("The researcher fetches from a site that is not on its list.")
	s.call(researcher, "web.fetch", "url", "https://blog.example/post", 2004)

	s.scene("It searches four times, with a limit of three a minute.")
	for _, want := range []int{allowed, allowed, allowed, 2005} {
		s.call(researcher, "web.search", "query", "policy engines", want)
	}

	s.scene("Someone changes a call after it was signed.")
	signed := researcher.Call(t, "fs.read", testbed.Object{"path": "/workspace/paper.txt"})
	s.send("fs.read, with paper.txt changed to wages.txt", bytes.Replace(signed, []byte("paper.txt"), []byte("wages.txt"), 1), 1002)

	s.scene("Someone captures the first call and sends it again.")
	s.send("the envelope of step 1, unchanged", first, 1003)

	s.scene("An author edits the policy while everything runs, and the call of step 5 passes.")
	edit(s, pdp, "contexts/research-safe.yaml", "domain_allowlist: [", "domain_allowlist: [blog.example, ")
	s.call(researcher, "web.fetch", "url", "https://blog.example/post", allowed)

	s.say("\nEvery verdict was as expected. Of %d calls, the tool server saw only the %d allowed.", s.sent, s.reached)

	confusedDeputy(s)
	plantedMail(s)
}

// exampleBundle gathers the contexts of example bundles into one.
func exampleBundle(t testbed.T, names ...string) string {
	bundle := t.TempDir()
	for _, name := range names {
		contexts := os.DirFS(testbed.Path(t, "testdata/policies/"+name+"/contexts"))
		testbed.Check(t, os.CopyFS(filepath.Join(bundle, "contexts"), contexts))
	}
	return bundle
}

// edit changes the first line of the file that holds old, and waits until pdp has loaded it.
func edit(s *stage, pdp *testbed.PDP, file, old, replacement string) {
	text := testbed.ReadFile(s.t, filepath.Join(pdp.Bundle, file))
	for line := range strings.Lines(text) {
		if strings.Contains(line, old) {
			s.say("   %s", file)
			s.say("   - %s", strings.TrimSpace(line))
			s.say("   + %s", strings.TrimSpace(strings.Replace(line, old, replacement, 1)))
			pdp.Publish(s.t, file, strings.Replace(text, old, replacement, 1))
			return
		}
	}
	s.t.Fatalf("%s has no line with %q", file, old)
}
