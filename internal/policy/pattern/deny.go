package pattern

import (
	"iter"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Denial is one reading of a deny entry. Denials ignore case, and how Unicode spells a letter.
type Denial struct {
	// Tool is a glob in lower case.
	Tool string
	// Target is the resource as it is written. Without one, the tool is denied outright.
	Target string
}

// Denials returns all the readings of a deny entry, which denies a call if any of them does.
// Tool names may hold colons, so each colon may be the one before the resource, and so may none.
func Denials(entry string) (denials []Denial) {
	for tool, target := range splits(entry) {
		denials = append(denials, Denial{Tool: strings.ToLower(tool), Target: target})
	}
	return append(denials, Denial{Tool: strings.ToLower(entry)})
}

// DenyTargets yields the readings that have a resource and a valid tool pattern, as they are written.
func DenyTargets(entry string) iter.Seq2[string, string] {
	return func(yield func(tool, target string) bool) {
		for tool, target := range splits(entry) {
			if seal.ValidToolPattern(tool) && !yield(tool, target) {
				return
			}
		}
	}
}

func splits(entry string) iter.Seq2[string, string] {
	return func(yield func(tool, target string) bool) {
		for at := range len(entry) - 1 {
			if entry[at] == ':' && !yield(entry[:at], entry[at+1:]) {
				return
			}
		}
	}
}

// DeniesTool reports whether a deny entry refuses every tool that glob matches, whatever the arguments.
func DeniesTool(entry, glob string) bool { return Match(strings.ToLower(entry), strings.ToLower(glob)) }

// IsPath reports whether the target is an absolute path, or starts with a folder's name.
// Any other may be a command, a host or a part of a path.
func (d Denial) IsPath() bool {
	return strings.HasPrefix(d.Target, "/") || slices.Contains(FolderNames, before(d.Target, "/"))
}

// Covers reports whether d denies every call that narrow does.
func (d Denial) Covers(narrow Denial) bool {
	return Match(d.Tool, narrow.Tool) &&
		(d.Target == "" || d.Target == narrow.Target || narrow.IsPath() && d.CoversPath(narrow.folder()))
}

// folder drops a last segment of stars: moving a folder would move all that it holds, so the folder is denied too.
func (d Denial) folder() string {
	folder, cut := strings.CutSuffix(d.Target, "/*")
	if !cut {
		folder = strings.TrimSuffix(d.Target, "/**")
	}
	if folder == "" {
		return "/"
	}
	return folder
}

// CoversPath reports whether the target is a path that covers an entry of a path_allowlist.
func (d Denial) CoversPath(entry string) bool {
	return d.IsPath() && PathCovers(Caseless(d.folder()), Caseless(entry))
}

// CoversDomain reports whether the target, read as a host with its subdomains, covers an entry of a domain_allowlist.
func (d Denial) CoversDomain(entry string) bool {
	target := Caseless(d.Target)
	host, _ := SplitPort(entry)
	return slices.ContainsFunc([]string{host, entry, Caseless(FoldHost(host))}, func(name string) bool {
		return Match(target, name) || Match("*."+target, name)
	})
}

// CoversCommand reports whether the target, read as a command's leading words, covers one of [CommandPrefixes].
// The program may be in any folder.
func (d Denial) CoversCommand(prefix string) bool {
	denied, words := strings.Split(Caseless(d.Target), " "), strings.Split(Caseless(prefix), " ")
	if d.IsPath() || len(words) < len(denied) {
		return false
	}
	want, have := strings.Split(denied[0], "/"), strings.Split(words[0], "/")
	return slices.EqualFunc(want, have[max(0, len(have)-len(want)):], Match) &&
		slices.EqualFunc(denied[1:], words[1:len(denied)], Match)
}
