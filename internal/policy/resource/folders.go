package resource

import (
	"errors"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

// CutFolder splits an entry into the folder's name that starts it, if any, and the rest.
func CutFolder(entry string) (name, rest string) {
	first, _, _ := strings.Cut(entry, "/")
	if !slices.Contains(pattern.FolderNames, first) {
		return "", entry
	}
	return first, entry[len(first):]
}

// Aliases spell a call's paths as entries with a folder's name do: /home/a/app/x may also be ${workspace}/x.
// Comparing those, and never putting a value into an entry, keeps a '*' in a folder's value literal.
type Aliases struct {
	// Exact is for allowlists, by path.
	Exact map[string][]string
	// Broad is for deny entries and holds, which ignore case. Its spellings are folded.
	Broad map[string][]string
	// Unset are the names that a deny entry or a hold uses, and that have no value.
	Unset []string
}

// Folder returns the normal form of a session's workspace or home, or why it cannot be one. "" is no folder.
func Folder(value string) (string, error) {
	const maxFolder = 4096
	switch {
	case value == "":
		return "", nil
	case value[0] != '/':
		return "", errors.New("it must be an absolute path")
	case len(value) > maxFolder:
		return "", errors.New("it is longer than 4,096 bytes")
	case strings.Contains(value+"/", "/../"):
		return "", errors.New("it has a '..' segment; give the full path")
	}
	return cleanPath(value, "")
}
