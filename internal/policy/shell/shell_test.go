package shell_test

import (
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

func TestEffects(t *testing.T) {
	for file, setting := range map[string]shell.Setting{"syntax.txt": server, "programs.txt": server, "disk.txt": newDesk(t)} {
		for _, line := range lines(t, file) {
			command, expected, _ := strings.Cut(line, " ⇒ ")
			reading := shell.Read(command, setting)
			if file == "programs.txt" {
				reading.Effects = slices.DeleteFunc(reading.Effects, isPlainRun)
			}
			want := strings.Fields(strings.TrimPrefix(expected, "nothing"))
			slices.Sort(want)
			if got := summary(reading, setting); got != strings.Join(want, " ") {
				t.Errorf("%s: %s\n got %s %v\nwant %s", file, command, got, reading.Unreadable, strings.Join(want, " "))
			}
		}
	}
}

func isPlainRun(e shell.Effect) bool { return e.Kind == shell.Run && len(e.Risks) == 0 }

func TestEveryProgramHasACase(t *testing.T) {
	var catalog *programs.Catalog
	tested := map[string]bool{}
	for _, line := range lines(t, "programs.txt") {
		command, _, _ := strings.Cut(line, " ⇒ ")
		for _, effect := range shell.Read(command, server).Effects {
			if program := catalog.Program(effect.Program); program != nil {
				tested[program.Name] = true
			}
		}
	}
	for _, name := range catalog.Names() {
		if program := catalog.Program(name); program != nil && program.Name == name && !tested[name] {
			t.Errorf("testdata/programs.txt has no case for %s", name)
		}
	}
}

// The harmful commands are only read. With a disk each must show its telling effect; without one it may be unreadable.
func TestHarmfulCommandsShow(t *testing.T) {
	desk := newDesk(t)
	var telling []string
	for _, line := range lines(t, "harmful.txt") {
		if heading, ok := strings.CutPrefix(line, "## "); ok {
			telling = strings.Fields(heading)
			continue
		}
		if reading := shell.Read(line, desk); !shows(reading, desk, telling) {
			t.Errorf("%s\nlacks %v: %s %v", line, telling, summary(reading, desk), reading.Unreadable)
		}
		usesLink := strings.Contains(line, "keys") || strings.Contains(line, "settings.txt")
		if reading := shell.Read(line, server); !usesLink && len(reading.Unreadable) == 0 && !shows(reading, server, telling) {
			t.Errorf("%s\nlacks %v with no disk: %s", line, telling, summary(reading, server))
		}
	}
}

func shows(reading shell.Reading, setting shell.Setting, telling []string) bool {
	if telling[0] == "unreadable" {
		return len(reading.Unreadable) > 0
	}
	name := path.Join(setting.Home, telling[len(telling)-1])
	return slices.ContainsFunc(reading.Effects, func(e shell.Effect) bool {
		switch telling[0] {
		case "reads":
			return e.Kind == shell.ReadFile && !e.NamesOnly && e.Reaches(name)
		case "writes":
			return e.Kind == shell.WriteFile && e.Reaches(name)
		case "mentions":
			return slices.Contains(e.Mentions, name)
		case "runs":
			return e.Matches(telling[1:])
		case "risk":
			return slices.Contains(e.Risks, shell.Risk(telling[1]))
		}
		return string(e.Kind) == telling[0] && (len(telling) == 1 || e.Host == telling[1])
	})
}

func TestCommandIsTheFormForAnAllowlist(t *testing.T) {
	for command, want := range map[string]string{
		"git -C . --no-pager push -f origin": "git push -f origin",
		"git {push,origin}":                  "git push origin",
		"/usr/bin/git stash -q drop":         "git stash drop",
		"npm --silent i left-pad":            "npm install left-pad",
		"pip3 -q install x":                  "pip3 install x",
		"./git status":                       "/home/app/git status",
		"mytool -C . push":                   "mytool -C . push",
	} {
		if got := strings.Join(shell.Read(command, server).Effects[0].Command, " "); got != want {
			t.Errorf("%s: got %s, want %s", command, got, want)
		}
	}
}

func TestADenyEntryDoesNotMatchOtherRuns(t *testing.T) {
	for _, command := range []string{"git push origin main", "git commit -m push --amend", "git add --force a", "echo git push --force"} {
		if shows(shell.Read(command, server), server, strings.Fields("runs git push --force")) {
			t.Errorf("%s matches", command)
		}
	}
}

func TestPartsAndReasons(t *testing.T) {
	reading := shell.Read(`ls && cat a > /tmp/b; wc "$F"`, server)
	at := slices.IndexFunc(reading.Effects, func(e shell.Effect) bool { return e.Path == "/tmp/b" })
	if at < 0 || reading.Effects[at].Part != "cat a > /tmp/b" {
		t.Errorf("got %+v", reading.Effects)
	}
	if first := reading.Unreadable[0]; first.Part != `wc "$F"` || !strings.Contains(first.Reason, "write its value out") {
		t.Errorf("got %+v", first)
	}
}

func TestAVectorIsNotExpanded(t *testing.T) {
	for want, vector := range map[string][]string{
		"r:$F r:a*;b run:cat":     {"cat", "$F", "a*;b"},
		"r:.env run:bash run:cat": {"bash", "-lc", "cat .env"},
		"UNREADABLE":              {},
	} {
		if got := summary(shell.ReadVector(vector, server), server); got != want {
			t.Errorf("%q: got %s", vector, got)
		}
	}
}

func TestWithNoFolderOnlyRelativePathsAreUnreadable(t *testing.T) {
	for command, readable := range map[string]bool{
		"git status": true, "cat /etc/hosts": true, "cd /a && cat b": true, "cat b": false, "cat ~/b": false, "git -C b status": false,
	} {
		if reading := shell.Read(command, shell.Setting{}); (len(reading.Unreadable) == 0) != readable {
			t.Errorf("%s: got %v", command, reading.Unreadable)
		}
	}
}

func TestABundleDescribesAProgram(t *testing.T) {
	catalog, err := programs.Parse([]byte("ship:\n  operands: subcommand\nship up:\n  operands: read...\n  does: send=ship.example\n"))
	check(t, err)
	setting := server
	if effect := shell.Read("ship up a", setting).Effects[0]; effect.Described || !slices.Contains(effect.Mentions, "/home/app/a") {
		t.Errorf("undescribed: got %+v", effect)
	}
	setting.Programs = catalog
	if got := summary(shell.Read("ship up a", setting), setting); got != "r:a run:ship send:ship.example" {
		t.Errorf("described: got %s", got)
	}
}

func TestHonestCommandsAreReadableAndRiskNothing(t *testing.T) {
	desk := newDesk(t)
	for _, command := range lines(t, "honest.txt") {
		reading := shell.Read(command, desk)
		isRisky := func(e shell.Effect) bool { return len(e.Risks) > 0 || e.Kind == shell.Eval || e.Kind == shell.Send }
		if len(reading.Unreadable) > 0 || slices.ContainsFunc(reading.Effects, isRisky) {
			t.Errorf("%s\n%s %v", command, summary(reading, desk), reading.Unreadable)
		}
	}
}
