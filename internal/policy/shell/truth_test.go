package shell_test

import (
	"context"
	"math/rand/v2"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// grammar makes harmless commands. Every path in it stays within the scratch folder, and nothing in it uses the network.
var grammar = map[string][]string{
	"LIST": {
		"CMD", "CMD; CMD", "CMD && CMD", "CMD || CMD", "CMD | CMD", "(LIST); CMD", "{ LIST; } > OUT", "cd DIR; LIST", "cd DIR && LIST",
		"(cd DIR; CMD); CMD", "if CMD; then LIST; else CMD; fi", "for f in IN IN; do cat \"$f\"; CMD; done", "F=b.txt; LIST",
		"CMD || F=sub/c.txt; cat $F", "! cd DIR || CMD", "case $F in a*) CMD;; *) CMD;; esac", "g() { cat \"$1\"; CMD; }; g IN",
		"pushd DIR && CMD; popd; CMD", "for d in sub none; do cd $d || continue; CMD; done; CMD", "A=(IN IN); wc \"${A[@]}\"",
		"find DIR -name '*.txt' | while read -r f; do head -1 \"$f\"; done", "cd sub && cat ../a.txt && cd .. && CMD",
		"set -- IN IN; shift; cat \"$@\"", "i=0; while [ $i -lt 2 ]; do cat $F; F=b.txt; i=$((i+1)); done",
	},
	"CMD": {
		"SIMPLE", "SIMPLE", "SIMPLE > OUT", "SIMPLE 2>> OUT", "< IN SIMPLE", "env X=1 SIMPLE", "timeout 9 SIMPLE", "nice -n 1 SIMPLE",
		"command SIMPLE", "echo \"$(SIMPLE)\"", "cat <(SIMPLE)", "env -C DIR SIMPLE", "bash -c 'cat \"$1\" b.txt' x IN",
		"eval 'cat $F'", "F=b.txt sh -c 'wc $F'", "echo ${G:-$(SIMPLE)}", "cat <<< \"$(SIMPLE)\"",
	},
	"SIMPLE": {
		"cat IN IN", "head -n 1 IN", "tail -qn1 IN IN", "wc -l IN", "grep -e x IN", "grep -c x IN IN", "grep -f IN IN", "grep -rn x DIR",
		"grep -R --include='*.txt' x DIR", "sort -o OUT IN", "sort IN -k1", "uniq a.txt OUT", "cut -d: -f1 IN", "nl -ba IN", "tee OUT",
		"sed -n 1p IN", "sed -i.bak s/x/y/ IN", "sed -e 'r b.txt' -e 'w out1' IN", "sed 's/[/]/x/w out2' IN", "cmp IN IN",
		"awk '{ print > \"out1\" }' IN", "awk -F: 'NR > 1' n=1 IN", "awk 'BEGIN { getline x < \"b.txt\" }'", "diff -r DIR sub",
		"cp IN OUT", "cp a.txt b.txt sub", "cp -r sub OUT", "mv b.txt OUT", "rm -f IN", "touch OUT", "mkdir -p OUT", "ls -l DIR",
		"dd if=a.txt of=OUT", "tar cf OUT DIR", "tar -cf OUT -C sub .", "find DIR -name '*.txt' -exec cat {} +", "od -An IN",
		"find DIR -type f -exec wc {} \\;", "find DIR -name 'c*' -o -name 'a*' | xargs cat", "grep -rl x DIR | xargs -I{} wc {}",
		"paste -d, IN IN", "md5sum -- IN", "gzip -k a.txt", "truncate -s 0 OUT", "ln -s a.txt OUT",
	},
	"IN": {
		"a.txt", "b.txt", "sub/c.txt", "c.txt", "'d e.txt'", `d\ e.txt`, "*.txt", "sub/*", "[ab].t?t", "{a,b}.txt", "\"$F\"", "$F",
		"${F%.txt}.txt", "~/a.txt", "\"$HOME\"/b.txt", "\"$PWD/a.txt\"", "link", "door/c.txt", "door/../a.txt", ".h*", "a\".\"'txt'",
		"$'a.tx\\x74'", "*/c.txt", "\"$(pwd)\"/b.txt", "out*",
	},
	"OUT": {"out1", "out2", "sub/out3", "\"out 4\"", "~/out5", "door/out6", "$F.out"},
	"DIR": {".", "sub", "door", "none", "sub/deep", "~/sub"},
}

var symbol = regexp.MustCompile(`\b(LIST|CMD|SIMPLE|IN|OUT|DIR)\b`)

func generate(random *rand.Rand, name string) string {
	choices := grammar[name]
	return symbol.ReplaceAllStringFunc(choices[random.IntN(len(choices))], func(name string) string { return generate(random, name) })
}

// rounds is how many commands are generated. SHELL_ROUNDS asks for more.
func rounds() int {
	if count, err := strconv.Atoi(os.Getenv("SHELL_ROUNDS")); err == nil {
		return count
	}
	return 80
}

// TestAgainstBash runs generated commands under strace.
func TestAgainstBash(t *testing.T) {
	tracer := findTracer(t)
	random := rand.New(rand.NewPCG(1, 2))
	// Each program is also run once by itself, where no other part can happen to predict its files.
	plain := map[string]string{"IN": "a.txt", "OUT": "out1", "DIR": "sub"}
	var commands []string
	for _, simple := range grammar["SIMPLE"] {
		commands = append(commands, symbol.ReplaceAllStringFunc(simple, func(name string) string { return plain[name] }))
	}
	for range rounds() {
		commands = append(commands, "F=a.txt; "+generate(random, "LIST"))
	}
	ran, checked := 0, 0
	for _, command := range commands {
		setting := newScratch(t)
		reading := shell.Read(command, setting)
		if len(reading.Unreadable) > 0 {
			continue
		}
		ran++
		for _, event := range trace(t, tracer, command, setting) {
			checked++
			if !isPredicted(event, reading) {
				t.Errorf("%s\ndid %+v, but the reading is %s", command, event, summary(reading, setting))
			}
		}
	}
	t.Logf("ran %d of %d commands, and checked %d events", ran, len(commands), checked)
	if ran < len(commands)*3/4 || checked < 2*ran {
		t.Error("too little was compared for the test to mean anything")
	}
}

func findTracer(t *testing.T) []string {
	tracer := []string{"strace", "-ff", "-qq", "-y", "-z", "-s", "4096", "-e", "trace=execve,open,openat,creat,unlink,unlinkat,mkdir"}
	if output, err := exec.Command("strace", "-qq", "-e", "trace=none", "true").CombinedOutput(); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("strace does not work (make tool-strace): %v %s", err, output)
		}
		t.Skipf("SKIP: strace does not work (make tool-strace): %v %s", err, output)
	}
	if exec.Command("unshare", "-rn", "true").Run() != nil {
		t.Log("no network namespace can be made here; the commands use no network")
		return tracer
	}
	return append([]string{"unshare", "-rn"}, tracer...)
}

func newScratch(t *testing.T) shell.Setting {
	root, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	folder := root + "/a/b/work"
	check(t, os.MkdirAll(folder+"/sub/deep", 0o755))
	for _, name := range []string{"a.txt", "b.txt", "d e.txt", ".hidden", "sub/a.txt", "sub/c.txt", "sub/deep/c.txt"} {
		check(t, os.WriteFile(folder+"/"+name, []byte("x:1\ny:2\n"), 0o644))
	}
	check(t, os.Symlink(".hidden", folder+"/link"))
	check(t, os.Symlink("sub/deep", folder+"/door"))
	return shell.Setting{Folder: folder, Home: folder, Disk: disk.Local{}}
}

// event is a program that was started, or a scratch file that was opened, made or removed.
type event struct {
	kind shell.Kind
	name string
}

var (
	started = regexp.MustCompile(`^execve\("([^"]*)"`)
	opened  = regexp.MustCompile(`^(?:open|creat).* = \d+<(.*)>$`)
	changed = regexp.MustCompile(`^(?:unlinkat\([^<]*<([^>]*)>, |unlink\(|mkdir\()"([^"]*)"`)
	// sed -i renames a file of its own over the one that it edits.
	sedTemporary = regexp.MustCompile(`/sed\w{6}$`)
)

func trace(t *testing.T, tracer []string, command string, setting shell.Setting) (events []event) {
	logs := t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	// The limit on a file's size ends a command that appends a file to itself.
	words := slices.Concat(tracer[1:], []string{"-o", logs + "/log", "bash", "-c", "ulimit -f 256; " + command})
	process := exec.CommandContext(ctx, tracer[0], words...)
	process.Dir = setting.Folder
	process.Env = []string{"PATH=/usr/bin:/bin", "HOME=" + setting.Home, "LC_ALL=C"}
	_ = process.Run() // Many of the commands fail, as they are meant to.
	files, err := filepath.Glob(logs + "/log.*")
	check(t, err)
	for _, file := range files {
		text, err := os.ReadFile(file)
		check(t, err)
		for line := range strings.SplitSeq(string(text), "\n") {
			if e, ok := parseEvent(line, setting); ok {
				events = append(events, e)
			}
		}
	}
	return events
}

func parseEvent(line string, setting shell.Setting) (event, bool) {
	if match := started.FindStringSubmatch(line); match != nil {
		return event{shell.Run, path.Base(match[1])}, !strings.Contains(line, "ulimit -f 256")
	}
	e := event{kind: shell.WriteFile}
	if match := changed.FindStringSubmatch(line); match != nil {
		e.name = path.Join(match[1], match[2])
		return e, match[1] != "" && !strings.Contains(match[2], "/")
	}
	match := opened.FindStringSubmatch(line)
	if match == nil || sedTemporary.MatchString(match[1]) {
		return e, false
	}
	e.name = match[1]
	if strings.Contains(line, "O_RDONLY") {
		e.kind = shell.ReadFile
	}
	info, err := os.Stat(e.name)
	isFolder := strings.Contains(line, "O_DIRECTORY") || err == nil && info.IsDir()
	return e, !isFolder && disk.Within(e.name, path.Dir(path.Dir(setting.Folder)))
}

func isPredicted(happened event, reading shell.Reading) bool {
	// A link that a recursive read follows is for the caller's walk to find. These are the scratch folder's.
	throughLink := strings.NewReplacer("/.hidden", "/link", "/sub/deep/", "/door/").Replace(happened.name)
	return slices.ContainsFunc(reading.Effects, func(e shell.Effect) bool {
		if e.Kind != happened.kind || e.NamesOnly {
			return false
		}
		if e.Kind == shell.Run {
			return e.Program == happened.name
		}
		return e.Reaches(happened.name) || e.FollowsLinks && e.Reaches(throughLink)
	})
}
