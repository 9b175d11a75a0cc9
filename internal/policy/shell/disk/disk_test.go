package disk

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

func newTree(t *testing.T) string {
	t.Helper()
	root, err := filepath.EvalSymlinks(t.TempDir())
	err = errors.Join(err, os.MkdirAll(root+"/a/b", 0o755))
	for _, name := range []string{"a/.h", "a/x.c", "a/b/y.c"} {
		err = errors.Join(err, os.WriteFile(root+"/"+name, nil, 0o644))
	}
	for name, text := range map[string]string{"door": "a/b", "dangling": root + "/none/new", "loop": "loop", "a/b/up": ".."} {
		err = errors.Join(err, os.Symlink(text, root+"/"+name))
	}
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func TestResolve(t *testing.T) {
	root := newTree(t)
	for written, want := range map[string]string{
		"/door/y.c":         "/door/y.c /a/b/y.c",
		"/door/../x.c":      "/a/x.c /a/x.c",
		"/none/../door/new": "/door/new /a/b/new",
		"/dangling":         "/dangling /none/new",
		"/a/x.c/below":      "/a/x.c/below /a/x.c/below",
	} {
		name, target, err := Resolve(Local{}, root+written)
		if got := strings.ReplaceAll(name+" "+target, root, ""); err != nil || got != want {
			t.Errorf("%s: got %s and %v, want %s", written, got, err, want)
		}
	}
	for written, want := range map[string]error{root + "/loop": errLoop, "a": errForm, "/a\x00": errForm} {
		if _, _, err := Resolve(Local{}, written); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", written, err, want)
		}
	}
}

func TestGlob(t *testing.T) {
	root := newTree(t)
	for pattern, want := range map[string]string{
		"a/*": "a/b a/x.c", "a/.*": "a/.. a/.h", "*/y.c": "door/y.c", "a/**/?.c": "a/b/up/x.c a/b/y.c a/x.c", "none/*": "",
		"a/*/": "a/b/", `a/\x.[a-c]`: "a/x.c", root + "/d[!a]*": root + "/door",
	} {
		if names, _, err := Glob(Local{}, root, pattern, 100); err != nil || strings.Join(names, " ") != want {
			t.Errorf("%s: got %v and %v, want %s", pattern, names, err, want)
		}
	}
	if _, _, err := Glob(Local{}, root, strings.Repeat("*/../", 20)+"*", 100); !errors.Is(err, ErrTooMany) {
		t.Errorf("got %v", err)
	}
}

func TestWalk(t *testing.T) {
	root := newTree(t)
	var seen []string
	visit := func(entry Entry) bool {
		seen = append(seen, strings.ReplaceAll(entry.Path+"="+entry.Target, root, ""))
		return true
	}
	want := "/door/up=/a /door/y.c=/a/b/y.c /door/up/.h=/a/.h /door/up/b=/a/b /door/up/x.c=/a/x.c"
	if err := Walk(Local{}, root+"/door", 5, visit); err != nil || strings.Join(seen, " ") != want {
		t.Errorf("got %v and %v", seen, err)
	}
	if err := Walk(Local{}, root+"/door", 4, visit); !errors.Is(err, ErrTooMany) {
		t.Errorf("past the limit: got %v", err)
	}
	if err := Walk(Local{}, root+"/none", 0, visit); err != nil {
		t.Errorf("a missing folder: got %v", err)
	}
}

func FuzzMatch(f *testing.F) {
	f.Add(`a*[b-d]?\*`, "axcy*")
	f.Add("[![:alpha:]]", "1")
	f.Fuzz(func(t *testing.T, pattern, name string) {
		if escaped := Escape(name); !MatchName(escaped, name) || HasWildcard(escaped) || Unescape(escaped) != name {
			t.Errorf("%q is escaped as %q", name, escaped)
		}
		got := Match(pattern, name)
		// Go's globs differ from a shell's only in brackets and '**', and they step through text by bytes.
		isOdd := func(c rune) bool { return c == '[' || c == '\\' || c > 0x7f }
		if want, err := path.Match(pattern, name); err == nil && got != want &&
			!strings.ContainsFunc(pattern+name, isOdd) && !strings.Contains(pattern, "**") {
			t.Errorf("%q and %q: got %v", pattern, name, got)
		}
	})
}
