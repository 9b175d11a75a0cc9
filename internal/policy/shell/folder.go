package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// folderStack is the variable that holds what pushd has saved.
const folderStack = "pushd "

// changeFolder reads cd and pushd. Unless the disk shows that it works, it may fail and leave the folder as it was.
func (r *reader) changeFolder(c call) outcome {
	target, physical := r.folderOperand(c)
	folders := []string{r.folderAt(target, c.state.folder)}
	if folders[0] != "" && r.Disk != nil {
		folders = r.foldersOnDisk(folders[0], physical)
	}
	var result outcome
	previous := c.state.scalar("PWD", "$OLDPWD")
	for _, folder := range folders {
		s := c.state
		s.folder = folder
		r.store(&s, "OLDPWD", variable{values: []value{previous}})
		if c.words[0].text == "pushd" {
			r.store(&s, folderStack, variable{values: append([]value{previous}, s.variables[folderStack].values...)})
		}
		result.ok = append(result.ok, s)
	}
	if r.Disk == nil || folders[0] == "" || !disk.IsFolder(r.Disk, folders[0]) || r.changes.mayHaveRemoved(folders[0]) {
		result.failed = []state{c.state}
	}
	return result
}

func (r *reader) folderOperand(c call) (target value, physical bool) {
	words := c.words[1:]
	isPush := c.words[0].text == "pushd"
	for !isPush && len(words) > 0 && slices.Contains([]string{"-P", "-L", "--"}, words[0].text) {
		physical = words[0].text == "-P" || physical && words[0].text == "--"
		words = words[1:]
	}
	switch {
	case len(words) == 0 && !isPush:
		return c.state.scalar("HOME", "~"), physical
	case len(words) == 1 && words[0].text == "-":
		return c.state.scalar("OLDPWD", "-"), physical
	case len(words) != 1 || strings.IndexAny(words[0].text, "+-") == 0:
		r.refuseWord(c.words[0].text, "is followed only with one folder; name one")
		return unknown(""), physical
	}
	return words[0], physical
}

// folderAt returns the absolute form of a folder to change to, with any '..' still in it, or "" if it is unknown.
func (r *reader) folderAt(target value, current string) string {
	if !target.exact() || !path.IsAbs(target.text) && current == "" {
		return ""
	}
	folder := target.text
	if !path.IsAbs(folder) {
		folder = current + "/" + folder
	}
	if len(folder) > disk.MaxPath || !r.spend(len(folder)) {
		return ""
	}
	if !hasParent(folder) {
		return path.Clean(folder)
	}
	r.changes.usedParent = r.part
	return folder
}

// foldersOnDisk returns where cd leads: it removes '..' from the text, and asks the kernel only if that fails.
func (r *reader) foldersOnDisk(folder string, physical bool) []string {
	name, target, ok := r.resolve(folder)
	logical := path.Clean(folder)
	switch {
	case !ok:
		return []string{""}
	case physical:
		return []string{target}
	case name == logical:
		return []string{logical}
	case !disk.IsFolder(r.Disk, folder) || !disk.IsFolder(r.Disk, logical):
		return []string{name, logical}
	}
	return []string{logical}
}

func (r *reader) popFolder(c call) outcome {
	s := c.state
	s.folder = ""
	r.forget(&s, "OLDPWD")
	stack := s.variables[folderStack].values
	if len(stack) == 0 || len(c.words) > 1 {
		r.forget(&s, folderStack)
	} else {
		s.folder = r.folderAt(stack[0], "")
		r.store(&s, folderStack, variable{values: stack[1:]})
	}
	return outcome{ok: []state{s}, failed: []state{c.state}}
}

func (r *reader) printFolder(c call) outcome {
	result := either(c.state)
	if len(c.words) == 1 && c.state.folder != "" {
		result.output.line = &value{text: c.state.folder}
	}
	return result
}

// repository returns the nearest folder at or above folder that has a .git. Where none is seen, that is folder itself.
func (r *reader) repository(folder string) string {
	folder = path.Clean(folder)
	for at := folder; r.Disk != nil && len(at) > 1 && r.spend(lookWork); at = path.Dir(at) {
		if _, err := r.Disk.Lstat(at + "/.git"); err == nil {
			return at
		}
	}
	return folder
}
