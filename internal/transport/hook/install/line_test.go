//go:build unix

package install

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// program writes a stand-in for the hook, in a folder whose name needs quoting.
func program(t *testing.T, text string, mode os.FileMode) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), `it's "my" $HOME\`, "pdp")
	put(t, path, text)
	check(t, os.Chmod(path, mode))
	return path
}

func try(t *testing.T, a agent.Agent, command ...string) Outcome {
	t.Helper()
	line, err := shellLine(command)
	check(t, err)
	if regexp.MustCompile(`\$[\w{]`).MatchString(line) {
		t.Errorf("an agent would expand a variable in %s", line)
	}
	outcome, err := Try(t.Context(), a, line, t.TempDir(), "cat .env")
	check(t, err)
	return outcome
}

func TestTheLinePassesOnAVerdict(t *testing.T) {
	for script, want := range map[string]Outcome{
		"exit 0":              {},
		"echo ask":            {Answer: "ask"},
		"echo no >&2; exit 2": {Blocked: true, Reason: "no"},
	} {
		if got := try(t, agent.Claude, program(t, "#!/bin/sh\n"+script, 0o700)); got != want {
			t.Errorf("%s: got %+v", script, got)
		}
	}
}

func TestTheLineBlocksWhenTheHookIsBroken(t *testing.T) {
	for fault, path := range map[string]string{
		"missing":        filepath.Join(t.TempDir(), "pdp"),
		"a folder":       t.TempDir(),
		"empty":          program(t, "", 0o700),
		"not executable": program(t, "#!/bin/sh\n", 0o600),
		"exits 1":        program(t, "#!/bin/sh\nexit 1", 0o700),
		"silent exit 2":  program(t, "#!/bin/sh\nexit 2", 0o700),
		"killed":         program(t, "#!/bin/sh\nkill -KILL $$", 0o700),
	} {
		if got := try(t, agent.Gemini, path); !got.Blocked {
			t.Errorf("%s: got %+v", fault, got)
		}
	}
}

func TestArgumentsArriveAsGiven(t *testing.T) {
	words := []string{"a b", "", "it's", `\'`, "$HOME", "${HOME}", "$(echo)", "`echo`", "*", "~", "#", "a;b", "é", "--a=b"}
	echo := program(t, "#!/bin/sh\nprintf '<%s>' \"$@\"", 0o700)
	if got := try(t, agent.Claude, append([]string{echo}, words...)...); got.Answer != "<"+strings.Join(words, "><")+">" {
		t.Errorf("got %+v", got)
	}
}

func TestTheTrialEventIsReadAsAShellCommand(t *testing.T) {
	for _, a := range agent.All {
		event, err := agent.ReadEvent(a, []byte(try(t, a, program(t, "#!/bin/sh\ncat", 0o700)).Answer))
		check(t, err)
		if len(event.Calls) != 1 || event.Calls[0].Tool != "cmd.run" || event.Calls[0].Arguments.Get("command").Text() != "cat .env" {
			t.Errorf("%s: got %+v", a, event)
		}
	}
}

func TestAFailureThatSomeAgentIgnoresIsNoProof(t *testing.T) {
	for _, line := range []string{"exit 2", "echo no >&2; exit 1"} {
		if outcome, err := Try(t.Context(), agent.Gemini, line, t.TempDir(), "ls"); err == nil {
			t.Errorf("%s: got %+v", line, outcome)
		}
	}
}
