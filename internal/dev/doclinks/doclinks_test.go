// Package doclinks_test checks that the links in the repository's Markdown, and the pages that its code names, exist.
package doclinks_test

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan    = regexp.MustCompile("``[^\n]*?``|`[^`\n]*`")
	heading     = regexp.MustCompile(`(?m)^#{1,6} +(.+)$`)
	// link matches [text](target), a definition of a reference link, and HTML's src and href.
	link        = regexp.MustCompile(`(?m)\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)"`)
	linkTarget  = regexp.MustCompile(`\]\([^)]*\)`)
	notInAnchor = regexp.MustCompile(`[^\p{L}\p{N} _-]`)
	// manualPath matches a path into the manual from the repository's root. Names of one letter are tests' sample data.
	manualPath = regexp.MustCompile(`(?:^|[^\w/.-]|\.\./)(docs/[\w/-]*\w\w\.(?:md|yaml|png|svg)(?:#[\w-]+)?)`)
)

// anchors returns the ids that GitHub gives to a page's headings.
func anchors(page string) (ids []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(fencedBlock.ReplaceAllString(page, ""), -1) {
		title := strings.ToLower(strings.TrimSpace(linkTarget.ReplaceAllString(match[1], "")))
		id := strings.ReplaceAll(notInAnchor.ReplaceAllString(title, ""), " ", "-")
		if seen[id] == 0 {
			ids = append(ids, id)
		} else {
			ids = append(ids, fmt.Sprintf("%s-%d", id, seen[id]))
		}
		seen[id]++
	}
	return ids
}

// references returns what a file points to, as paths from the repository's root with their anchors.
func references(name, text string) (targets []string) {
	for line := range strings.Lines(text) {
		if !strings.Contains(line, "docs/") { // The regular expression is too slow for every line of the repository.
			continue
		}
		for _, match := range manualPath.FindAllStringSubmatch(line, -1) {
			targets = append(targets, match[1])
		}
	}
	if path.Ext(name) != ".md" {
		return targets
	}
	prose := codeSpan.ReplaceAllString(fencedBlock.ReplaceAllString(text, ""), "")
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		target := strings.Join(match[1:], "")
		if address, err := url.Parse(target); err == nil && address.Scheme != "" {
			continue
		}
		if strings.HasPrefix(target, "#") {
			target = path.Base(name) + target
		}
		targets = append(targets, path.Join(path.Dir(name), target))
	}
	return targets
}

func exists(tree fs.FS, target string) bool {
	file, anchor, _ := strings.Cut(target, "#")
	if anchor == "" {
		_, err := fs.Stat(tree, file)
		return err == nil
	}
	page, err := fs.ReadFile(tree, file)
	return err == nil && slices.Contains(anchors(string(page)), anchor)
}

// isGenerated reports whether a folder holds Git's data, installed tools or build output.
func isGenerated(folder string) bool {
	return slices.Contains([]string{".git", ".tools", "bin", "dist"}, folder) || path.Base(folder) == "node_modules"
}

// check returns the broken references of a tree, and how many references it has.
func check(t *testing.T, tree fs.FS) (broken []string, total int) {
	t.Helper()
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && isGenerated(name):
			return fs.SkipDir
		case !entry.Type().IsRegular(), entry.Name() == "doclinks_test.go", entry.Name() == "surface.txt":
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		for _, target := range references(name, string(text)) {
			total++
			if !exists(tree, target) {
				broken = append(broken, name+" -> "+target)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return slices.Compact(broken), total
}

func TestEveryLinkAndNamedPageExists(t *testing.T) {
	broken, total := check(t, os.DirFS("../../.."))
	if total < 100 {
		t.Errorf("found only %d references: is this the repository's root?", total)
	}
	if broken != nil {
		t.Errorf("these point to a file or a heading that does not exist:\n%s", strings.Join(broken, "\n"))
	}
}

func TestBrokenReferencesAreFound(t *testing.T) {
	broken, _ := check(t, fstest.MapFS{
		"docs/run/page.md": {Data: []byte("# Envoy's `ext_proc`\n## Twice\n## Twice\n```sh\n# Comment\n[a](in-code.md)\n```\n" +
			"[a](#envoys-ext_proc) [b](page.md#twice-1) [c](../../main.go) [d](https://example.org/x) `[e](in-code.md)`\n" +
			"[f](#comment) [two\nlines](gone.md) <img src=\"gone.png\">\n[g]: ../../../outside.md\n")},
		"main.go":        {Data: []byte("// See docs/run/page.md#twice and docs/page.md.")},
		".tools/skip.md": {Data: []byte("[a](gone.md)")},
	})
	want := []string{
		"docs/run/page.md -> docs/run/page.md#comment",
		"docs/run/page.md -> docs/run/gone.md",
		"docs/run/page.md -> docs/run/gone.png",
		"docs/run/page.md -> ../outside.md",
		"main.go -> docs/page.md",
	}
	if !slices.Equal(broken, want) {
		t.Errorf("got %q, want %q", broken, want)
	}
}
