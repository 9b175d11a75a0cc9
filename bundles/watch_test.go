package bundles

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// eventsOnly never polls, so a test that passes under it has seen the events.
var eventsOnly = timing{settle: 40 * time.Millisecond, sample: 10 * time.Millisecond, poll: time.Hour, maxUnsettled: time.Minute}

// watched is a watcher with a record of what it reported.
type watched struct {
	*Watcher
	t       *testing.T
	mu      sync.Mutex
	loads   []*Bundle
	refused int
}

func startWatching(t *testing.T, dir string, timing timing) *watched {
	t.Helper()
	w := &watched{t: t}
	watcher, err := watch(dir, WatchOptions{OnLoad: func(b *Bundle, err error) {
		w.mu.Lock()
		defer w.mu.Unlock()
		if err != nil {
			w.refused++
		} else {
			w.loads = append(w.loads, b)
		}
	}}, timing)
	must(t, err)
	w.Watcher = watcher
	t.Cleanup(func() { must(t, watcher.Close()) })
	return w
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never saw %s", what)
		}
	}
}

func (w *watched) await(tool, want string) {
	w.t.Helper()
	eventually(w.t, tool+" get "+want, func() bool { return w.Status().Error == "" && verdict(w.t, w.Current(), "c", tool, "{}") == want })
}

func (w *watched) awaitError(text string) {
	w.t.Helper()
	eventually(w.t, "the error "+text, func() bool { return strings.Contains(w.Status().Error, text) })
}

// finish stops the watcher and returns all that it reported.
func (w *watched) finish() (loads []*Bundle, refused int) {
	must(w.t, w.Close())
	return w.loads, w.refused
}

func (w *watched) neverAllowed(tool string) {
	w.t.Helper()
	loads, _ := w.finish()
	if slices.ContainsFunc(loads, func(b *Bundle) bool { return verdict(w.t, b, "c", tool, "{}") == "allow" }) {
		w.t.Errorf("a bundle that allows %s went live", tool)
	}
}

func swapLink(t *testing.T, target, link string) {
	t.Helper()
	must(t, os.Symlink(target, link+"_tmp"))
	must(t, os.Rename(link+"_tmp", link))
}

func bundleOf(tool string) tree { return tree{"contexts/c.yaml": granting(tool)} }

// Each way publishes a bundle that grants one tool at base/live, first from nothing and then over itself.
var waysToPublish = map[string]func(t *testing.T, base, live, tool string){
	"write in place": func(t *testing.T, _, live, tool string) { bundleOf(tool).writeTo(t, live) },
	"rename over": func(t *testing.T, _, live, tool string) {
		tree{"contexts/.draft": granting(tool)}.writeTo(t, live)
		must(t, os.Rename(live+"/contexts/.draft", live+"/contexts/c.yaml"))
	},
	"fixed manifest revision": func(t *testing.T, _, live, tool string) {
		tree{".manifest": `{"revision": "v1"}`, "contexts/c.yaml": granting(tool)}.writeTo(t, live)
	},
	"delete and recreate": func(t *testing.T, _, live, tool string) {
		must(t, os.RemoveAll(live))
		bundleOf(tool).writeTo(t, live)
	},
	"rename the folder": func(t *testing.T, base, live, tool string) {
		must(t, os.MkdirAll(live, 0o755))
		must(t, os.Rename(live, base+"/before-"+tool))
		must(t, os.Rename(bundleOf(tool).writeTo(t, base+"/next"), live))
	},
	"swap the bundle's link": func(t *testing.T, base, live, tool string) {
		swapLink(t, bundleOf(tool).writeTo(t, base+"/"+tool), live)
	},
	"swap a link further along": func(t *testing.T, base, live, tool string) {
		bundleOf(tool).writeTo(t, base+"/releases/"+tool+"/policy")
		swapLink(t, tool, base+"/releases/current")
		if _, err := os.Lstat(live); err != nil {
			swapLink(t, "releases/current/policy", live)
		}
	},
	"write a linked file elsewhere": func(t *testing.T, base, live, tool string) {
		tree{"elsewhere/.hidden/text": granting(tool)}.writeTo(t, base)
		if _, err := os.Lstat(live); err != nil {
			must(t, os.MkdirAll(live+"/contexts", 0o755))
			swapLink(t, base+"/elsewhere/.hidden/text", live+"/contexts/c.yaml")
		}
	},
	"ConfigMap": func(t *testing.T, _, live, tool string) {
		old, err := os.Readlink(live + "/..data")
		bundleOf(tool).writeTo(t, live+"/..2026_"+tool)
		swapLink(t, "..2026_"+tool, live+"/..data")
		if err != nil {
			swapLink(t, "..data/contexts", live+"/contexts")
		} else {
			must(t, os.RemoveAll(live+"/"+old))
		}
	},
}

func TestEveryWayToPublishGoesLiveAgainAndAgain(t *testing.T) {
	for name, publish := range waysToPublish {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			base := t.TempDir()
			live := filepath.Join(base, "live")
			publish(t, base, live, "first")
			w := startWatching(t, live, eventsOnly)
			for _, tool := range []string{"second", "third", "fourth"} {
				publish(t, base, live, tool)
				w.await(tool, "allow")
			}
			// The watches must have moved to the files that are there now.
			bundleOf("last").writeTo(t, live)
			w.await("last", "allow")
		})
	}
}

func TestNewAndDeletedFolders(t *testing.T) {
	dir := bundleOf("*").writeTo(t, t.TempDir())
	w := startWatching(t, dir, eventsOnly)
	for _, tool := range []string{"first", "second"} {
		tree{"team/deep/r.rego": denying(tool)}.writeTo(t, dir)
		w.await(tool, "2000")
	}
	must(t, os.RemoveAll(dir+"/team"))
	w.await("second", "allow")
}

func TestGitCheckout(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil && os.Getenv("CI") == "" {
		t.Skip("git is not installed")
	}
	dir := t.TempDir()
	git := func(args ...string) {
		author := []string{"-c", "user.name=test", "-c", "user.email=test@example.com"}
		command := exec.CommandContext(t.Context(), "git", append(author, args...)...)
		command.Dir, command.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1"}
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("git %v: %v\n%s", args, err, output)
		}
	}
	git("init")
	for _, branch := range []string{"one", "two"} {
		git("checkout", "-b", branch)
		must(t, os.RemoveAll(dir+"/one"))
		tree{"contexts/c.yaml": granting("*") + "# " + branch, branch + "/r.rego": denying(branch)}.writeTo(t, dir)
		git("add", ".")
		git("commit", "-m", branch)
	}
	w := startWatching(t, dir, eventsOnly)
	for _, branches := range [][2]string{{"one", "two"}, {"two", "one"}} {
		git("checkout", branches[0])
		w.await(branches[0], "2000")
		w.await(branches[1], "allow")
	}
}

func TestAFailureKeepsTheLastGoodBundleUntilRepaired(t *testing.T) {
	dir := bundleOf("a").writeTo(t, filepath.Join(t.TempDir(), "live"))
	w := startWatching(t, dir, eventsOnly)
	good := w.Current()
	tree{"bad.rego": "package"}.writeTo(t, dir)
	w.awaitError("bad.rego")
	must(t, os.Rename(dir, dir+"-away"))
	w.awaitError("cannot open the bundle")
	if w.Current() != good || w.Status().Revision != good.Revision {
		t.Error("a failed load changed the live bundle")
	}
	bundleOf("a").writeTo(t, dir)
	w.await("a", "allow")
	if loads, refused := w.finish(); len(loads) != 2 || refused < 2 || strings.Contains(asJSON(t, w.Status()), "error") {
		t.Errorf("got %d loads, %d refusals and %+v", len(loads), refused, w.Status())
	}
}

func TestUnchangedContentIsNotLoadedAgain(t *testing.T) {
	dir := bundleOf("a").writeTo(t, t.TempDir())
	quick := timing{settle: 5 * time.Millisecond, sample: time.Millisecond, poll: time.Millisecond, maxUnsettled: time.Minute}
	w := startWatching(t, dir, quick)
	for i := range 10 {
		tree{".draft": granting("a"), "notes.md": "x", "ci.yaml": fmt.Sprint(i)}.writeTo(t, dir)
		must(t, os.Rename(dir+"/.draft", dir+"/contexts/c.yaml"))
		time.Sleep(20 * time.Millisecond) // A chance to reload wrongly; no outcome waits on it.
	}
	if loads, refused := w.finish(); len(loads) != 1 || refused != 0 {
		t.Errorf("got %d loads and %d refusals", len(loads), refused)
	}
}

func TestAChangeCaughtMidwayNeverGoesLive(t *testing.T) {
	t.Parallel()
	dir := tree{"contexts/c.yaml": granting("*"), "old.rego": denying("rm")}.writeTo(t, t.TempDir())
	slow := eventsOnly
	slow.settle = 1500 * time.Millisecond
	w := startWatching(t, dir, slow)
	must(t, os.Remove(dir+"/old.rego"))
	time.Sleep(100 * time.Millisecond) // The gap between two files of one change.
	tree{"new.rego": denying("rm"), "more.rego": denying("new")}.writeTo(t, dir)
	w.await("new", "2000")
	w.neverAllowed("rm")
}

func TestAStalledWriterIsWaitedFor(t *testing.T) {
	const denial = "deny_list: [rm]\n"
	dir := tree{"contexts/c.yaml": granting("*") + denial}.writeTo(t, t.TempDir())
	w := startWatching(t, dir, eventsOnly)
	file, err := os.Create(dir + "/contexts/c.yaml")
	must(t, err)
	defer file.Close()
	if !readFolder(dir, true).busy {
		t.Skip("this system does not tell whether a file is open for writing")
	}
	_, err = file.WriteString(granting("r*"))
	must(t, err)
	w.awaitError("still has it open for writing")
	_, err = file.WriteString(denial)
	must(t, err)
	must(t, file.Close())
	w.await("other", "2006")
	w.neverAllowed("rm")
}

func TestThePollFindsAChangeThatRaisesNoEvent(t *testing.T) {
	dir := bundleOf("a").writeTo(t, t.TempDir())
	// A write through a hard link is reported to the link's folder only.
	outside := filepath.Join(t.TempDir(), "link")
	must(t, os.Link(dir+"/contexts/c.yaml", outside))
	polling := eventsOnly
	polling.poll = 50 * time.Millisecond
	w := startWatching(t, dir, polling)
	for _, tool := range []string{"b", "c"} {
		must(t, os.WriteFile(outside, []byte(granting(tool)), 0o644))
		w.await(tool, "allow")
	}
}

func TestNoGoroutineOutlivesCloseOrAFailedStart(t *testing.T) {
	if _, err := Watch(t.TempDir(), WatchOptions{}); err == nil {
		t.Error("an empty folder loaded")
	}
	w, err := Watch(bundleOf("a").writeTo(t, t.TempDir()), WatchOptions{})
	must(t, err)
	must(t, w.Close())
	eventually(t, "the goroutines end", func() bool {
		buffer := make([]byte, 1<<20)
		stacks := string(buffer[:runtime.Stack(buffer, true)])
		return !strings.Contains(stacks, "fsnotify.") && !strings.Contains(stacks, "(*Watcher).run")
	})
}
