package parts

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/seal"
)

// folders are a caller's values for the names that a context uses.
type folders struct {
	// values has two for a name whose folder is behind a symbolic link.
	values []folder
	unset  []string
}

type folder struct {
	name string
	// path is empty for the root.
	path     string
	segments []segment
}

// Aliases spells the paths of a call that has no parts with the folders' names. It is nil if no entry has one.
func (e *Entries) Aliases(call Call, paths []string) *resource.Aliases {
	return e.resolve(call.Folders, call.Disk).aliases(paths, nil)
}

// Unset returns the folders' names that the entries use, and that have no value.
func (e *Entries) Unset(given seal.Folders) []string {
	return slices.DeleteFunc(slices.Clone(e.named), func(name string) bool { return path.IsAbs(valueOf(name, given)) })
}

func (e *Entries) resolve(given seal.Folders, view disk.View) (resolved folders) {
	for _, name := range e.named {
		value := valueOf(name, given)
		if !path.IsAbs(value) {
			if slices.Contains(e.restricted, name) {
				resolved.unset = append(resolved.unset, name)
			}
			continue
		}
		paths := []string{path.Clean(value)}
		if view != nil {
			if written, target, err := disk.Resolve(view, value); err == nil {
				paths = slices.Compact([]string{written, target})
			}
		}
		for _, value := range paths {
			resolved.values = append(resolved.values, newFolder(name, value))
		}
	}
	return resolved
}

func valueOf(name string, given seal.Folders) string {
	switch name {
	case pattern.Workspace:
		return given.Workspace
	case pattern.Home:
		return given.Home
	case pattern.Bundle:
		return given.Bundle
	}
	return given.State
}

func newFolder(name, value string) folder {
	f := folder{name: name, path: strings.TrimSuffix(value, "/")}
	for _, written := range names(value) {
		f.segments = append(f.segments, segment{text: pattern.Caseless(written), literal: true, written: written})
	}
	return f
}

// aliases takes the effect that the paths stand for, or nil.
func (f folders) aliases(paths []string, effect *shell.Effect) *resource.Aliases {
	if len(paths) == 0 || len(f.values)+len(f.unset) == 0 {
		return nil
	}
	aliases := &resource.Aliases{Exact: map[string][]string{}, Broad: map[string][]string{}, Unset: f.unset}
	for _, name := range paths {
		if exact := f.exact(name, effect); exact != nil {
			aliases.Exact[name] = exact
		}
		if broad := f.broad(name); broad != nil {
			aliases.Broad[name] = broad
		}
	}
	return aliases
}

func (f folders) exact(name string, effect *shell.Effect) (aliases []string) {
	for _, folder := range f.values {
		// The glob /a*/x is not within the folder whose name is a*.
		if effect != nil && effect.Glob && !strings.HasPrefix(effect.Path, disk.Escape(folder.path)) {
			continue
		}
		if rest, ok := strings.CutPrefix(name, folder.path); ok && (rest == "" || rest[0] == '/') {
			aliases = append(aliases, folder.name+strings.TrimSuffix(rest, "/"))
		}
	}
	return aliases
}

func (f folders) broad(name string) (aliases []string) {
	segments := names(pattern.Fold(name))
	isSame := func(s segment, name string) bool { return s.matches(pattern.Caseless(name)) }
	for _, folder := range f.values {
		depth := len(folder.segments)
		if depth <= len(segments) && slices.EqualFunc(folder.segments, segments[:depth], isSame) {
			aliases = append(aliases, path.Join(folder.name, strings.Join(segments[depth:], "/")))
		}
	}
	return aliases
}
