package resource

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// maxScripts bounds the commands of one call that are inspected, since each may cost a fixed amount of work.
const maxScripts = 32

var errManyScripts = errors.New("the call has more than 32 commands to inspect")

// Script is a command as the caller wrote it, for package shell to read.
type Script struct {
	// Text is for a shell. Vector, if set, is a program and its arguments instead.
	Text   string
	Vector []string
	// Folder is the absolute working folder, or empty if it is not known.
	Folder string
}

// FindScripts is [Keys.Find] for a tool whose commands are inspected: it leaves them unread, and out of the facts.
func (k *Keys) FindScripts(arguments jsontree.Value) (Facts, []Script) {
	s := search{keys: k, inspects: true, folder: k.pathBase}
	s.all(arguments)
	return s.Facts, s.scripts
}

// workingFolder returns the folder in which the commands in an object, and below it, run.
func (s *search) workingFolder(object jsontree.Value) string {
	var folders []string
	for name, member := range object.Members() {
		key, isResource := s.keys.classify(name)
		switch {
		case !member.IsSet(), member.Kind() == jsontree.String && member.Text() == "":
		case strings.EqualFold(name, "cwd"), strings.EqualFold(name, "workdir"):
			folders = append(folders, absoluteFolder(member, s.keys.pathBase))
		case isResource && key.kind == Path:
			// The tool may run the command there, or not.
			return ""
		}
	}
	switch len(slices.Compact(folders)) {
	case 0:
		return s.folder
	case 1:
		return folders[0]
	}
	return ""
}

func absoluteFolder(value jsontree.Value, base string) string {
	if value.Kind() != jsontree.String {
		return ""
	}
	if text := value.Text(); path.IsAbs(text) {
		return text
	}
	folder, _ := cleanPath(value.Text(), base)
	return folder
}

// keepText keeps shell text, with the args beside it as further words.
func (s *search) keepText(text string, beside *siblings) error {
	if len(beside.args) > 0 {
		if parsed, err := readScript(text); err != nil || !parsed.openEnded || beside.argsTaken {
			// The deny list still gets to see the text.
			_ = s.keep(Script{Text: text}, &siblings{})
			return errArgsBeside
		}
		words := []string{text}
		for _, arg := range beside.args {
			words = append(words, "'"+strings.ReplaceAll(arg, "'", `'\''`)+"'")
		}
		text = strings.Join(words, " ")
	}
	return s.keep(Script{Text: text}, beside)
}

func (s *search) keep(script Script, beside *siblings) error {
	if len(s.scripts) == maxScripts {
		return errManyScripts
	}
	beside.argsTaken = true
	script.Folder = s.folder
	s.scripts = append(s.scripts, script)
	return beside.err()
}
