package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// maxRemembered bounds the written paths that are kept one by one.
const maxRemembered = 256

// changes is what the command does that makes the disk, as seen beforehand, a poor guide to its later parts.
type changes struct {
	written []string
	// uncertain is set once files that are not in written may have changed: by unknown code, or by a later part that
	// runs first, in a loop or at the same time.
	uncertain bool
	// fetched is set once something was fetched from the web.
	fetched bool
	// linked is set once a link was made, and linking while its target is read.
	linked, linking bool
	// outputMoved is set once standard output or error is a copy of a descriptor that may be open for reading.
	outputMoved bool
	// usedParent and usedOutput are a part that has '..' in a path, and one that opens /dev/stdout or /dev/stderr.
	usedParent, usedOutput string
}

func (c *changes) note(effect Effect) {
	switch {
	case effect.Kind != WriteFile || slices.Contains(c.written, effect.Path):
	case len(c.written) == maxRemembered:
		c.uncertain = true
	default:
		c.written = append(c.written, effect.Path)
	}
}

func (c *changes) mayHaveRemoved(name string) bool {
	return c.uncertain || slices.ContainsFunc(c.written, func(written string) bool { return disk.Within(name, written) })
}

// matching returns the written files that a glob in folder matches, as the shell would name them.
func (c *changes) matching(pattern, folder string) (names []string) {
	for _, name := range c.written {
		if !path.IsAbs(pattern) {
			name = strings.TrimPrefix(name, strings.TrimSuffix(folder, "/")+"/")
		}
		isHidden := strings.HasPrefix(path.Base(name), ".") && !strings.HasPrefix(path.Base(pattern), ".")
		if !isHidden && path.IsAbs(name) == path.IsAbs(pattern) && disk.Match(path.Clean(pattern), name) {
			names = append(names, name)
		}
	}
	return names
}

// checkChanges runs last, because in a loop or a pipeline a later part can come first.
func (r *reader) checkChanges() {
	if r.changes.linked && r.changes.usedParent != "" {
		r.part = r.changes.usedParent
		r.refuse("it has '..' in a command that also makes a link; make the link in a command of its own")
	}
	if r.changes.outputMoved && r.changes.usedOutput != "" {
		r.part = r.changes.usedOutput
		r.refuse("it opens /dev/stdout or /dev/stderr in a command that also moves them; write >&1 or >&2")
	}
}
