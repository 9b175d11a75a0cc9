package parts

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
)

// Entries is what this package needs to know of one context. Once filled, it is safe for concurrent use.
type Entries struct {
	// restrictions are those that can meet a file effect. Their first segment may be a folder's name.
	restrictions []restriction
	// named are the folders' names that any entry uses, and restricted those that a deny entry or a hold does.
	named, restricted []string
}

// restriction is a deny entry's target, or an entry of a capability that requires approval, read as a path.
type restriction struct {
	// tool is a glob in lower case.
	tool     string
	folder   string
	segments []segment
	// floating is set for a name that is denied in any folder. Its first segment is anyDepth.
	floating bool
	holds    bool
}

// segment is one name of an entry, in caseless form.
type segment struct {
	text string
	// literal is set where a star is no wildcard, as in a folder's value.
	literal bool
	// written is a name that the segment matches.
	written string
}

var anyDepth = segment{text: "**"}

// AllowPrograms notes the entries of a command_allowlist.
func (e *Entries) AllowPrograms(entries []string) {
	for _, entry := range entries {
		if strings.HasPrefix(entry, "${") {
			e.Allow(strings.Fields(entry)[:1])
		}
	}
}

// Allow notes the entries of a path_allowlist.
func (e *Entries) Allow(entries []string) {
	for _, entry := range entries {
		if name, _ := resource.CutFolder(entry); name != "" && !slices.Contains(e.named, name) {
			e.named = append(e.named, name)
		}
	}
}

// Deny notes a deny entry.
func (e *Entries) Deny(entry string) {
	for _, denial := range pattern.Denials(entry) {
		if denial.Target != "" {
			e.restrict(restriction{tool: denial.Tool}, denial.Target)
		}
	}
}

// Hold notes the path entries of a capability that requires approval.
func (e *Entries) Hold(tool string, entries []string) {
	for _, entry := range entries {
		e.restrict(restriction{tool: strings.ToLower(tool), holds: true}, entry)
	}
}

// UsesFolders reports whether some entry starts with a folder's name.
func (e *Entries) UsesFolders() bool { return len(e.named) > 0 }

func (e *Entries) restrict(r restriction, target string) {
	r.folder, target = resource.CutFolder(target)
	if r.folder != "" && !slices.Contains(e.restricted, r.folder) {
		e.restricted = append(e.restricted, r.folder)
		e.Allow([]string{r.folder})
	}
	if !r.meets(shell.ReadFile) && !r.meets(shell.WriteFile) {
		return
	}
	r.floating = r.folder == "" && !strings.HasPrefix(target, "/")
	if r.floating {
		r.segments = []segment{anyDepth}
		target = strings.ReplaceAll(target, "**", "*")
	} else {
		// A last star covers the folder too.
		target = strings.TrimSuffix(strings.TrimSuffix(target, "/**"), "/*")
	}
	for _, name := range names(target) {
		if name == anyDepth.text {
			r.segments = append(r.segments, anyDepth)
		} else {
			r.segments = append(r.segments, segment{text: pattern.Caseless(name), written: validName(strings.ReplaceAll(name, "*", ""))})
		}
	}
	e.restrictions = append(e.restrictions, r)
}

// restrictionsWith puts in the folders' values. An entry with no value needs no example, since it meets every path.
func (e *Entries) restrictionsWith(folders folders) []restriction {
	all := make([]restriction, 0, len(e.restrictions))
	for _, r := range e.restrictions {
		if r.folder == "" {
			all = append(all, r)
		}
		for _, folder := range folders.values {
			if folder.name == r.folder {
				placed := r
				placed.segments = slices.Concat(folder.segments, r.segments)
				all = append(all, placed)
			}
		}
	}
	return all
}

func (r *restriction) meets(kind shell.Kind) bool { return pattern.Match(r.tool, string(kind)) }

// covers reports whether the entry matches a path, given as its caseless names, or a folder above it.
func (r *restriction) covers(path []string) bool {
	for end := range len(path) + 1 {
		if matchesWhole(r.segments, path[:end]) {
			return true
		}
	}
	return false
}

// matchesWhole works from the end, where most paths differ from most entries.
func matchesWhole(segments []segment, path []string) bool {
	if len(segments) == 0 {
		return len(path) == 0
	}
	last, before := segments[len(segments)-1], segments[:len(segments)-1]
	if last == anyDepth {
		return len(before) == 0 || matchesWhole(before, path) || len(path) > 0 && matchesWhole(segments, path[:len(path)-1])
	}
	return len(path) > 0 && last.matches(path[len(path)-1]) && matchesWhole(before, path[:len(path)-1])
}

func (s segment) matches(caseless string) bool {
	return s.text == caseless || !s.literal && pattern.Match(s.text, caseless)
}

func names(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

func caselessNames(path string) []string { return names(pattern.Caseless(path)) }

// validName keeps an example from being a name that no file can have.
func validName(name string) string {
	if strings.Trim(name, ".") == "" {
		return name + "x"
	}
	return name
}
