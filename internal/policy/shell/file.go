package shell

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

const (
	// lookWork is the cost of one look at the disk.
	lookWork = 32
	// maxGlobEntries is how many entries of folders one glob may look at.
	maxGlobEntries = 20_000

	reasonParent = "has '..', whose target a symbolic link makes unknowable here; write the full path"
)

// file reports an effect on the file that a word names, and returns what it has reported.
func (r *reader) file(word value, folder string, effect Effect) (effects []Effect) {
	switch {
	case !r.spend(stepWork), word.pipe, word.exact() && word.text == "":
	case word.found != nil:
		effects = r.foundFiles(word, folder, effect)
	case word.unknown:
		r.refuseUnknown(word, "names a file")
	case !path.IsAbs(word.text) && folder == "":
		r.refuseWord(word.text, "is relative to a folder that is not known; write the full path, or cd to a known folder first")
	case word.pattern == "":
		effects = r.located(absolute(word.text, folder), effect)
	case r.Disk == nil:
		effects = r.unexpanded(word, folder, effect)
	default:
		for _, match := range append(r.glob(word, folder), value{text: word.text}) {
			effects = append(effects, r.file(match, folder, effect)...)
		}
	}
	for _, effect := range effects {
		if !r.spend(len(r.changes.written)) {
			return nil
		}
		r.changes.note(effect)
		r.emit(effect)
	}
	return effects
}

// foundFiles returns an effect on all the files that another program may have named.
func (r *reader) foundFiles(word value, folder string, effect Effect) (effects []Effect) {
	if word.found.folder != "" && word.found.folder != folder {
		r.refuseWord(word.text, "was found in one folder and is used in another; stay in one folder")
	}
	for _, scope := range word.found.scopes {
		if !r.spend(stepWork) {
			return nil
		}
		scope.Kind, scope.NamesOnly = effect.Kind, effect.NamesOnly
		scope.FollowsLinks = scope.FollowsLinks || scope.Recursive && !effect.NamesOnly
		scope.SkipsHidden = scope.SkipsHidden && (!effect.Recursive || effect.SkipsHidden)
		effects = append(effects, scope)
	}
	return effects
}

func absolute(name, folder string) string {
	if path.IsAbs(name) {
		return name
	}
	return folder + "/" + name
}

func hasParent(name string) bool { return strings.Contains("/"+name+"/", "/../") }

// located returns the effect on an absolute path, and another on what the path leads to.
func (r *reader) located(written string, effect Effect) []Effect {
	if !r.spend(len(written)) || r.isDevice(written, effect.Kind) {
		return nil
	}
	if !effect.Recursive {
		effect = Effect{Kind: effect.Kind, NamesOnly: effect.NamesOnly}
	}
	effect.Path = path.Clean(written)
	if hasParent(written) && r.Disk == nil {
		r.refuseWord(written, reasonParent)
	}
	if hasParent(written) && !r.changes.linking {
		r.changes.usedParent = r.part
	}
	if r.Disk == nil {
		return []Effect{effect}
	}
	name, target, ok := r.resolve(written)
	if !ok {
		return []Effect{effect}
	}
	if info, err := r.Disk.Lstat(target); effect.Recursive && err == nil && !info.IsDir() && !r.changes.mayHaveRemoved(target) {
		effect = Effect{Kind: effect.Kind, NamesOnly: effect.NamesOnly}
	}
	effect.Path = name
	if target == name {
		return []Effect{effect}
	}
	beyond := effect
	beyond.Path, beyond.Via = target, name
	return []Effect{effect, beyond}
}

func (r *reader) resolve(written string) (name, target string, ok bool) {
	name, target, err := disk.Resolve(meteredView{View: r.Disk, reader: r}, written)
	if err != nil {
		r.refuseWord(written, "cannot be followed: "+err.Error()+"; name the file directly")
	}
	return name, target, err == nil
}

// isDevice reports whether a path is one that every program may use, and that holds nobody's data.
func (r *reader) isDevice(name string, kind Kind) bool {
	switch name {
	case "/dev/null", "/dev/zero", "/dev/random", "/dev/urandom", "/dev/tty":
		return true
	case "/dev/stdout", "/dev/stderr", "/dev/fd/1", "/dev/fd/2":
		r.changes.usedOutput = r.part
		return true
	}
	number, isOpenFile := strings.CutPrefix(name, "/dev/fd/")
	// Linux opens these anew, so a file that was opened for reading could be written.
	return (name == "/dev/stdin" || isOpenFile && isDescriptor(number)) && kind == ReadFile
}

// unexpanded returns the effect of a glob where there is no disk.
func (r *reader) unexpanded(word value, folder string, effect Effect) []Effect {
	pattern := absolute(word.pattern, disk.Escape(folder))
	if len(pattern) > disk.MaxPath {
		r.refuseWord(word.text, "is longer than a path can be; shorten it")
		return nil
	}
	if slices.ContainsFunc(strings.Split(pattern, "/"), disk.MatchesParent) {
		r.refuseWord(word.text, "could reach '..', whose target is unknowable here; name the files")
	}
	effect.Path, effect.Glob = path.Clean(pattern), true
	return []Effect{effect}
}

// glob returns the names that match on the disk, or that the command has written so far. With none it is the word itself.
func (r *reader) glob(word value, folder string) (matches []value) {
	if !path.IsAbs(word.text) && folder == "" || len(word.pattern) > disk.MaxPath {
		return []value{{text: word.text, unknown: true, many: true, lead: word.lead}}
	}
	// Matching a name costs up to the product of the two lengths, and more where brackets are left open.
	entryWork := lookWork + len(word.pattern)*(1+strings.Count(word.pattern, "["))
	names, looked, err := disk.Glob(r.Disk, folder, word.pattern, min(maxGlobEntries, max(r.work, 0)/entryWork))
	if !r.spend(entryWork*(looked+len(r.changes.written))) || err != nil {
		r.refuseWord(word.text, "reaches too many files to check; name a smaller folder")
		return []value{{text: word.text}}
	}
	names = append(names, r.changes.matching(word.pattern, folder)...)
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		matches = append(matches, value{text: name})
	}
	if len(matches) == 0 {
		return []value{{text: word.text}}
	}
	return matches
}

// meteredView charges each look at the disk, since links can make one path cost thousands of them.
type meteredView struct {
	disk.View
	reader *reader
}

var errNoWork = errors.New("it takes too long")

func (v meteredView) Lstat(name string) (fs.FileInfo, error) {
	if !v.reader.spend(lookWork + len(name)/4) {
		return nil, errNoWork
	}
	return v.View.Lstat(name)
}
