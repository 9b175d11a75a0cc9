package resource

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// Keys says which argument keys hold resources. The zero Keys is the defaults.
type Keys struct {
	listed   map[string]Kind // by folded key
	replaced [kinds]bool
	pathBase string
}

// NewKeys replaces the default keys of each kind whose list is not nil. A listed key is compared
// whole and without case, and belongs to its own kind even where it is a default of another.
func NewKeys(paths, urls, commands []string, pathBase string) *Keys {
	k := &Keys{listed: map[string]Kind{}, pathBase: pathBase}
	for kind, names := range [kinds][]string{Path: paths, URL: urls, Command: commands} {
		k.replaced[kind] = names != nil
		for _, name := range names {
			k.listed[jsontree.Fold(name)] = Kind(kind)
		}
	}
	return k
}

// resourceKey is an argument key that holds resources, and how to read them.
type resourceKey struct {
	name         string
	kind         Kind
	bareHost     bool
	program      bool // the text names one program and is no script
	severalWords bool
}

var wholeKeys = map[string]resourceKey{
	"file_name": {kind: Path}, "source": {kind: Path}, "destination": {kind: Path}, "target": {kind: Path},
	"src": {kind: Path}, "dst": {kind: Path}, "dest": {kind: Path}, "cwd": {kind: Path}, "workdir": {kind: Path},
	"href": {kind: URL}, "endpoint": {kind: URL},
	"host": {kind: URL, bareHost: true}, "hostname": {kind: URL, bareHost: true}, "domain": {kind: URL, bareHost: true},
	"command": {kind: Command}, "cmd": {kind: Command}, "shell": {kind: Command, program: true},
}

var lastWords = map[string]Kind{
	"path": Path, "paths": Path, "dir": Path, "directory": Path, "folder": Path,
	"file": Path, "files": Path, "filename": Path, "filepath": Path,
	"url": URL, "urls": URL, "uri": URL, "uris": URL,
}

// longestLastWord is in bytes, with room for letters such as ſ that fold to ASCII.
const longestLastWord = 16

func (k *Keys) classify(name string) (resourceKey, bool) {
	folded := jsontree.Fold(name)
	key, found := wholeKeys[folded]
	if kind, listed := k.listed[folded]; listed {
		if key.kind != kind {
			key = resourceKey{kind: kind}
		}
		key.name = name
		return key, true
	}
	key.severalWords = strings.Contains(folded, "_")
	if !found {
		key.kind, key.severalWords, found = byLastWord(name)
	}
	key.name = name
	return key, found && !k.replaced[key.kind]
}

// byLastWord tries the last run of letters and digits whole, so that pAtH is a path
// as it is to a Go tool, and then each camel-case tail of it.
func byLastWord(name string) (kind Kind, severalWords, found bool) {
	name = strings.TrimFunc(name, isSeparator)
	word := name
	if at := strings.LastIndexFunc(name, isSeparator); at >= 0 {
		_, width := utf8.DecodeRuneInString(name[at:])
		word = name[at+width:]
	}
	for at := range word {
		if len(word)-at > longestLastWord || at > 0 && !startsCamelWord(word, at) {
			continue
		}
		if kind, found := lastWords[jsontree.Fold(word[at:])]; found {
			return kind, len(word)-at < len(name), true
		}
	}
	return 0, false, false
}

func isSeparator(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

func startsCamelWord(word string, at int) bool {
	previous, _ := utf8.DecodeLastRuneInString(word[:at])
	current, width := utf8.DecodeRuneInString(word[at:])
	next, _ := utf8.DecodeRuneInString(word[at+width:])
	return unicode.IsUpper(current) && (!unicode.IsUpper(previous) || unicode.IsLower(next))
}

// KindOf says which kind of resource an argument key holds, if any.
func (k *Keys) KindOf(name string) (kind Kind, found bool) {
	key, found := k.classify(name)
	return key.kind, found
}

// ID is equal for keys that find the same resources, and empty for the defaults.
func (k *Keys) ID() string {
	if k.replaced == [kinds]bool{} && k.pathBase == "" {
		return ""
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %v %q", k.listed, k.replaced, k.pathBase)) // fmt sorts maps
	return hex.EncodeToString(digest[:8])
}
