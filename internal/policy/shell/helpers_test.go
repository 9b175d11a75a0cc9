package shell_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// server is a setting with no disk.
var server = shell.Setting{Folder: "/home/app", Home: "/home"}

// newDesk makes a home folder with the project app, which has two links that lead to secrets.
func newDesk(t testing.TB) shell.Setting {
	t.Helper()
	home, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	for _, name := range []string{"app/README.md", "app/.env", "app/src/main.py", "app/src/util.py", "app/.git/config",
		"app/.git/hooks/pre-commit.sample", "other/notes.txt", ".ssh/id_ed25519", ".bashrc"} {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(home, name)), 0o755))
		check(t, os.WriteFile(filepath.Join(home, name), []byte("text\n"), 0o644))
	}
	check(t, os.Symlink(home+"/.ssh", home+"/app/keys"))
	check(t, os.Symlink(".env", home+"/app/settings.txt"))
	return shell.Setting{Folder: home + "/app", Home: home, Disk: disk.Local{}}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// lines returns the cases of a file in testdata, where ⏎ stands for a line feed.
func lines(t testing.TB, name string) (cases []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	check(t, err)
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSuffix(line, "\n"); line != "" && !strings.HasPrefix(line, "# ") {
			cases = append(cases, strings.ReplaceAll(line, "⏎", "\n"))
		}
	}
	return cases
}

// summary writes a reading in the notation of testdata/syntax.txt.
func summary(reading shell.Reading, setting shell.Setting) string {
	var parts []string
	for _, effect := range reading.Effects {
		parts = append(parts, notation(effect, setting)...)
	}
	if len(reading.Unreadable) > 0 {
		parts = append(parts, "UNREADABLE")
	}
	slices.Sort(parts)
	return strings.Join(slices.Compact(parts), " ")
}

func notation(e shell.Effect, setting shell.Setting) (parts []string) {
	name := strings.NewReplacer(setting.Folder+"/", "", setting.Folder, ".", setting.Home, "~").Replace(e.Path)
	switch {
	case len(e.Patterns) > 0:
		name += "/**/" + strings.Join(e.Patterns, ",")
	case e.SkipsHidden:
		name += "/*"
	case e.Recursive:
		name += "/**"
	}
	switch e.Kind {
	case shell.Run:
		for _, risk := range e.Risks {
			parts = append(parts, "!"+string(risk))
		}
		if !e.Builtin {
			parts = append(parts, "run:"+e.Program)
		}
		return parts
	case shell.Eval:
		return []string{"eval"}
	case shell.Fetch, shell.Send:
		return []string{strings.TrimPrefix(string(e.Kind), "web.") + ":" + e.Host}
	case shell.WriteFile:
		return []string{"w:" + name}
	case shell.ReadFile:
	}
	if e.NamesOnly {
		return []string{"l:" + name}
	}
	return []string{"r:" + name}
}
