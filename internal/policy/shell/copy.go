package shell

import (
	"path"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// source reads what cp, mv or ln takes.
func (inv *invocation) source(u use) {
	inv.sources = append(inv.sources, u.word)
	if u.role == programs.Link || inv.marks[programs.Links] {
		inv.marks[programs.Links] = true
		return
	}
	effect := inv.scope()
	effect.Kind = ReadFile
	inv.reads = append(inv.reads, inv.file(u.word, inv.base, effect)...)
	if u.role == programs.Move {
		effect.Kind = WriteFile
		inv.file(u.word, inv.base, effect)
	}
}

// into reads a destination. Unless it is known to be a folder, it may be the new name or the folder that receives it.
func (inv *invocation) into(destination value) {
	if !inv.spend(stepWork) {
		return
	}
	inv.leavesInput = true
	write := Effect{Kind: WriteFile, Recursive: inv.marks[programs.Recursive]}
	if !destination.exact() {
		inv.file(destination, inv.base, Effect{Kind: WriteFile, Recursive: true})
		if inv.marks[programs.Links] {
			inv.refuseUnknown(destination, "is where a link is made")
		}
		return
	}
	isFolder := inv.isFolder(destination.text)
	if !isFolder {
		inv.file(destination, inv.base, write)
	}
	for _, source := range inv.sources {
		if !inv.spend(stepWork + len(destination.text)) {
			return
		}
		if inv.marks[programs.Links] {
			inv.link(source, destination.text, isFolder)
		}
		name := path.Base(source.text)
		switch {
		case source.found != nil || source.unknown || name == "..":
			inv.file(destination, inv.base, Effect{Kind: WriteFile, Recursive: true})
		case source.pattern != "":
			pattern := disk.Escape(destination.text) + "/" + path.Base(source.pattern)
			inv.file(value{text: destination.text + "/" + name, pattern: pattern}, inv.base, write)
		case isFolder || !inv.isFile(destination.text):
			inv.file(value{text: destination.text + "/" + name}, inv.base, write)
		}
	}
}

func (inv *invocation) isFolder(name string) bool {
	if base := path.Base(name); base == "." || base == ".." || len(inv.sources) > 1 && !inv.marks[programs.Replaces] {
		return true
	}
	name = absolute(name, inv.base)
	if inv.Disk == nil || inv.marks[programs.Replaces] {
		return false
	}
	return disk.IsFolder(inv.Disk, name) && !inv.changes.mayHaveRemoved(path.Clean(name))
}

func (inv *invocation) isFile(name string) bool {
	if inv.Disk == nil {
		return false
	}
	info, err := inv.Disk.Lstat(absolute(name, inv.base))
	return err == nil && info.Mode().IsRegular()
}

// link treats a new link as the use of all that it leads to, since later parts can go through it unseen.
// A symbolic link's text starts from the link's own folder, and a hard link's from the working folder.
func (inv *invocation) link(target value, destination string, isFolder bool) {
	folders := []string{inv.base}
	if inv.base != "" && !path.IsAbs(target.text) {
		place := absolute(strings.TrimRight(destination, "/"), inv.base)
		parent, _ := path.Split(place)
		switch {
		case !inv.marks[programs.Symbolic]:
		case isFolder:
			folders = []string{place}
		default:
			folders = []string{parent, place}
		}
	}
	if inv.changes.linked && hasParent(target.text) {
		inv.changes.usedParent = inv.part
	}
	inv.changes.linking = true
	for _, folder := range folders {
		inv.file(target, folder, Effect{Kind: ReadFile, Recursive: true, FollowsLinks: true})
		inv.file(target, folder, Effect{Kind: WriteFile, Recursive: true})
	}
	inv.changes.linking = false
	inv.changes.linked = true
}
