package resource

import (
	"bytes"
	"errors"
	"flag"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func render(commands [][]string) (lines []string) {
	for _, argv := range commands {
		lines = append(lines, strings.Join(argv, "¦"))
	}
	return lines
}

func TestScriptsThatCanBeRead(t *testing.T) {
	for text, want := range map[string]string{
		`a 'b c' "d\"\$\e" f\ g h"i"'j'`:   `a¦b c¦d"$\e¦f g¦hij`,
		"a && (b || { c; }) | d & ! e\nf":  "a b c d e f",
		"a \\\n b &&\\\n c # d; e":         "a¦b c",
		`a "^b$|^c$" "5$ each" *.go ~/{d}`: "a¦^b$|^c$¦5$ each¦*.go¦~/{d}",
		"a >/dev/null 2>&1 </dev/null <&-": "a",
		"a b &>/dev/null":                  "a¦b",
		"a <<'E'\n$(b) `c`\nE\nd":          "a d",
		"a <<-\\E\n\t$b\n\tE\nd <<< 'e'":   "a d",
	} {
		parsed, err := readScript(text)
		if got := strings.Join(render(parsed.commands), " "); got != want || err != nil {
			t.Errorf("%q: got %s, %v", text, got, err)
		}
	}
}

func TestScriptsThatAreRefused(t *testing.T) {
	for cause, texts := range map[error][]string{
		errExpansion:  {"a $b", `a "${b}"`, "a $(b)", "a `b`", "a <(b)", "a $((1))", "a $[1]", `a $'b'`, `a $"b"`, "a @(b)", "a >$b", `a \`},
		errAssignment: {"A=b c", "A=b"},
		errControl:    {"if a; then b; fi", "while a; do b; done", "a() { b; }", "export A=b", "time a", "[[ a ]]", "((a))", ">/dev/null"},
		errRedirect:   {"a >b", "a <b", "a >&b", "a >>b", "(a) >b", "a {b}>/dev/null", "a 10>/dev/null", "a >/dev/null/../b"},
		errHereDoc:    {"a <<E\nb\nE", "a <<E'F'\n$(b)\nEF"},
		errAfterBoth:  {"a &>/dev/null b", "&>/dev/null a"},
		errGlobName:   {"r* a", "{rm,a}"},
		errReturn:     {"a \\\r\nb"},
		errSplit:      {"a \"$\\\n(b)\"", "a <\\\n(b)"},
		errComment:    {"a # b \\\nc"},
		errNUL:        {"a\x00b"},
		errLongScript: {strings.Repeat("a", maxScript+1)},
		errDeepScript: {strings.Repeat("( ", maxScript/2), strings.Repeat("{ ", maxScript/2), "a " + strings.Repeat(`"$(`, maxScript/4)},
	} {
		for _, text := range texts {
			if _, err := readScript(text); !errors.Is(err, cause) {
				t.Errorf("%.40q: got %v, want %v", text, err, cause)
			}
		}
	}
}

func TestALongChainNeedsNoDeepStack(t *testing.T) {
	parsed, err := readScript("a" + strings.Repeat("&&a", 9000))
	if len(parsed.commands) != 9001 || err != nil {
		t.Fatalf("got %d commands, %v", len(parsed.commands), err)
	}
}

// TestRealShellsRunOnlyWhatWeRead gives each generated script that we accept to bash and to sh,
// where the only programs are two that record their arguments.
func TestRealShellsRunOnlyWhatWeRead(t *testing.T) {
	pieces := []string{
		"a ", "a ", "b ", "b", " ", " ", "c", ";", "\n", "\n", "&&", "|", "(", ")", "{ ", ";}",
		"'", "'", `"`, `"`, `\`, "\\\n", "#", " #", "$", "`",
		"<<'E'\n", "\nE\n", "E", "<<-'E'\n", "\t", ">/dev/null ", "2>&1 ", "=",
	}
	random := rand.New(rand.NewPCG(1, 2))
	var scripts []string
	for len(scripts) < *shellScripts {
		text := "a "
		for range 2 + random.IntN(9) {
			text += pieces[random.IntN(len(pieces))]
		}
		if _, err := readScript(text); err == nil && strings.ContainsAny(text, "\\'\"#$") {
			scripts = append(scripts, text)
		}
	}
	for _, name := range []string{"bash", "sh"} {
		t.Run(name, func(t *testing.T) {
			shell, err := exec.LookPath(name)
			if err != nil {
				t.Skip(err)
			}
			t.Parallel()
			folder, total := t.TempDir(), 0
			for _, text := range scripts {
				parsed, _ := readScript(text)
				for _, ran := range runRecorded(t, shell, folder, text) {
					total++
					if !slices.Contains(render(parsed.commands), ran) {
						t.Errorf("%q ran %q, and we read %q", text, ran, render(parsed.commands))
					}
				}
			}
			if total < len(scripts)/2 {
				t.Errorf("%d scripts ran only %d commands", len(scripts), total)
			}
		})
	}
}

var shellScripts = flag.Int("shell-scripts", 300, "how many generated scripts to give to real shells")

// runRecorded reads from a pipe, which ends only when the script's background jobs have.
func runRecorded(t *testing.T, shell, folder, text string) []string {
	t.Helper()
	const recorders = `exec 7>&1 >/dev/null
record() { line=$1; shift; for word; do line="$line¦$word"; done; printf '%s\036' "$line" >&7; }
a() { record a "$@"; }; b() { record b "$@"; }
`
	command := exec.CommandContext(t.Context(), shell, "-c", recorders+text)
	command.Dir, command.Env = folder, []string{"PATH=" + folder}
	recorded, _ := command.Output() // Many scripts name a program that does not exist.
	if len(recorded) == 0 {
		return nil
	}
	return strings.Split(string(bytes.TrimSuffix(recorded, []byte{0x1e})), "\x1e")
}
