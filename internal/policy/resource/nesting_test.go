package resource

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func TestTheParserIsStoppedEarlyInAnyNesting(t *testing.T) {
	for _, c := range [][2]string{
		{"", "("}, {"", "( "}, {"", "{ "}, {"", "! ( "}, {"a ", "$("}, {"a ", `"$(`}, {"a ", "<("}, {"a `", "$("},
		{"a ", "${a:-"}, {"a ", "${a["}, {"a ", "$(("}, {"a ", "$["}, {"((", "!"}, {"((", "- "}, {"((", "a="}, {"((", "a?"},
		{"((", "a**"}, {"((", "a["}, {"let ", "~"}, {"[[ ", "! "}, {"[[ ", "( "}, {"[[ ", "a && "}, {"", "if "}, {"", "while "},
		{"", "for a do "}, {"", "case a in a) "}, {"", "time "}, {"", "coproc "}, {"", "f() "}, {"", "function f { "},
		{"", "a=($("}, {"", "a <<E\n$("}, {"", "a && ("}, {"", "a | { "}, {"", "i\\\nf "}, {"", "#\n"},
	} {
		text := c[0] + strings.Repeat(c[1], 1100)
		reader := &shallowReader{rest: text}
		_, err := syntax.NewParser().Parse(reader, "")
		if levels := (len(text) - len(reader.rest)) / len(c[1]); !errors.Is(err, errDeepScript) || levels > 250 {
			t.Errorf("%q: %d levels were read: %v", c, levels, err)
		}
	}
}

func TestBracketsThatAreTextAreNoNesting(t *testing.T) {
	brackets := strings.Repeat("({[ if ", 2000)
	for _, text := range []string{
		"git commit -m '" + brackets + "$(`'", `git commit -m "` + brackets + `"`, "git apply <<'EOF'\n" + brackets + "$((\nEOF",
		"git status # " + brackets, "git log " + strings.Repeat(`\(`, 2000), strings.Repeat("(git status) && { git log; } | ", 500) + "git log",
		strings.Repeat("# (a) note\n", 150) + "git log",
		strings.Repeat("( ", 25) + "git log" + strings.Repeat(" -p", 50) + strings.Repeat(" )", 25),
	} {
		// The arguments' own nesting takes nothing from the shell's.
		nested := strings.Repeat("[", 30) + `{"cmd": ` + string(jsontree.AppendString(nil, text)) + "}" + strings.Repeat("]", 30)
		arguments, err := jsontree.Parse(nested)
		if err != nil {
			t.Fatal(err)
		}
		if facts := new(Keys).Find(arguments); facts.Unreadable[Command] != "" || facts.Commands[0][0] != "git" {
			t.Errorf("%.40q: %s", text, facts.Unreadable[Command])
		}
	}
}

// The parser looks ahead across the ends of pieces, and must read the same wherever those fall.
func TestPiecesDoNotChangeWhatIsRead(t *testing.T) {
	const tail = "a \\\n b\\ c \"d\\\"\\\\\" 'é' 2>&1 &>/dev/null && e <<-'E' || f\n\t$(x)\n\tE\ng # h\n@ =a"
	want, err := readScript(tail)
	if err != nil {
		t.Fatal(err)
	}
	for shift := range 2 * marksPerPiece {
		if got, err := readScript(strings.Repeat(" ", shift) + tail); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("after %d spaces: got %q, %v", shift, got.commands, err)
		}
	}
}

func TestFewBrokenScriptsOfACallAreParsed(t *testing.T) {
	for _, broken := range []string{strings.Repeat("(", 1100), "((("} {
		for count, want := range map[int]int{maxBrokenScripts - 1: 1, maxBrokenScripts: 0} {
			arguments, err := jsontree.Parse("[" + strings.Repeat(`{"cmd": "`+broken+`"},`, count) + `{"cmd": "ls"}]`)
			if err != nil {
				t.Fatal(err)
			}
			if facts := new(Keys).Find(arguments); len(facts.Commands) != want || facts.Unreadable[Command] == "" {
				t.Errorf("after %d of %.5q: got %q", count, broken, facts.Commands)
			}
		}
	}
}
