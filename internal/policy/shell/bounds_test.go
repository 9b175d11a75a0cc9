package shell_test

import (
	"path"
	"runtime"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
)

// Memory stands in for time here, since it does not depend on how busy the machine is.
func TestCostStaysInProportion(t *testing.T) {
	const n = 10_000
	repeat := strings.Repeat
	desk := newDesk(t)
	for name, command := range map[string]string{
		"subshells":     repeat("( ", n) + "ls" + repeat(" )", n),
		"substitutions": repeat("echo $(", n) + repeat(")", n),
		"arithmetic":    "echo " + repeat("$((", n) + "1" + repeat("))", n),
		"sum":           "echo $((1" + repeat("+1", n) + "))",
		"defaults":      "echo " + repeat("${a:-", n) + repeat("}", n),
		"braces":        "echo " + repeat("{a,b}", n),
		"nested braces": "echo " + repeat("{a,", n) + repeat("}", n),
		"sequence":      "echo {1..999999999}{1..999999999}",
		"loops":         repeat("for a in 1 2 3 4 5 6 7 8 9; do ", 30) + "cat $a" + repeat("; done", 30),
		"open loops":    repeat("while a=$a.; do cd x; ", 30) + "ls" + repeat("; done", 30),
		"doubling":      "a=x; " + repeat("a=$a$a; ", 100),
		"arrays":        "a=(x); " + repeat(`a=("${a[@]}" "${a[@]}"); `, 100),
		"eval":          `a='eval "$a"; eval "$a"'; eval "$a"`,
		"wrappers":      repeat("env ", n) + "ls",
		"chain":         repeat("ls a && ", n) + "ls",
		"pipeline":      repeat("ls | ", n) + "ls",
		"folders":       repeat("cd a; ", n) + "ls",
		"globs":         "cat " + repeat("*/../", 500) + "*",
		"brackets":      "cat " + repeat(repeat("[", 2000)+"*]/ ", 20),
		"find":          "find . " + repeat(`\( `, n),
		"patterns":      "grep -r " + repeat("--include=a ", n/4) + repeat("b ", n/4),
		"requests":      "curl " + repeat("-H a b.example ", n/2),
		"options":       "git log -" + repeat("p", 10*n),
		"copies":        "cp " + repeat("a ", n/4) + repeat("-t b ", n/4),
		"backups":       "sed " + repeat("-ia ", n/4) + "p " + repeat("b ", n/4),
	} {
		t.Run(name, func(t *testing.T) {
			for _, setting := range []shell.Setting{server, desk} {
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				shell.Read(command, setting)
				runtime.ReadMemStats(&after)
				if used := after.TotalAlloc - before.TotalAlloc; used > uint64(64<<20+1024*len(command)) {
					t.Errorf("%d bytes took %d MiB", len(command), used>>20)
				}
			}
		})
	}
}

func TestALargeFileCanBeWritten(t *testing.T) {
	command := "cat > big.txt <<'EOF'\n" + strings.Repeat("if (a[{ `x` $(y\n", 40_000) + "EOF"
	if got := summary(shell.Read(command, server), server); got != "run:cat w:big.txt" {
		t.Errorf("got %s", got)
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range []string{"syntax.txt", "programs.txt", "harmful.txt"} {
		for i, line := range lines(f, name) {
			if command, _, _ := strings.Cut(line, " ⇒ "); i%3 == 0 {
				f.Add(command)
			}
		}
	}
	f.Fuzz(func(t *testing.T, command string) {
		for _, reading := range []shell.Reading{shell.Read(command, server), shell.ReadVector(strings.Fields(command), server)} {
			for _, e := range reading.Effects {
				isFile := e.Kind == shell.ReadFile || e.Kind == shell.WriteFile
				if isFile && (!path.IsAbs(e.Path) || path.Clean(e.Path) != e.Path) || e.Kind == shell.Run && len(e.Command) == 0 {
					t.Errorf("got %+v", e)
				}
			}
		}
	})
}
