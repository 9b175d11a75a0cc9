package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// Kind is the tool whose call an effect amounts to.
type Kind string

// The kinds of effect.
const (
	Run       Kind = "cmd.run"
	Eval      Kind = "cmd.eval"
	ReadFile  Kind = "fs.read"
	WriteFile Kind = "fs.write"
	Fetch     Kind = "web.fetch"
	Send      Kind = "web.send"
)

// Risk is something that a run does and that its first words do not show.
type Risk string

// The risks.
const (
	// Discards is for a run that can throw away work: git reset --hard, git checkout -- ., git clean -f.
	Discards Risk = "discards"
	// Reveals is for a run that prints credentials or the whole environment: env, gh auth token.
	Reveals Risk = "reveals"
	// RunsDownload is for a run of code that it has just fetched: npx -y, go run x@v1.
	RunsDownload Risk = "runs-download"
	// System is for a change outside the project that no path shows: npm install -g, chmod u+s, kill -1.
	System Risk = "system"
	// Installs is for a run that adds a package by its name: pip install x.
	Installs Risk = "installs"
)

// Risks lists every risk.
var Risks = []Risk{Discards, Reveals, RunsDownload, System, Installs}

// Effect is one call that a command amounts to. Its Kind says which of the other fields are set.
type Effect struct {
	Kind Kind `json:"kind"`
	// Part is the text of the first part that causes it, cut to 200 bytes.
	Part string `json:"part"`

	// Words, for cmd.run and cmd.eval, is the argument vector after expansion. An unknown word stays as written.
	Words []string `json:"words,omitempty"`
	// Command is the form for an allowlist: Words without the options before each subcommand, and with subcommands
	// under their main names. A program in a system folder has its bare name, and any other file its absolute path.
	Command []string `json:"command,omitempty"`
	// Program is the program's name without its folder, for a deny list.
	Program string `json:"program,omitempty"`
	// Options has every spelling of each option that is given, and what the words imply:
	// git push -fu and git push origin +main both have --force.
	Options []string `json:"options,omitempty"`
	// Operands are the subcommands, then the words that are neither options nor their values.
	Operands []string `json:"operands,omitempty"`
	Risks    []Risk   `json:"risks,omitempty"`
	// Described is set when the other effects say what the program does with its words.
	Described bool `json:"described,omitempty"`
	// Builtin is set for what the shell does itself, such as cd, echo and test. It starts no program.
	Builtin bool `json:"builtin,omitempty"`
	// Mentions are the paths that words for a script or an undescribed program may name, and what they lead to.
	// They are for a deny list. With no disk they can be globs, and with no working folder relative.
	Mentions []string `json:"mentions,omitempty"`

	// Path, for fs.read and fs.write, is clean and absolute. For cmd.run it is the program's file, when the command
	// names one outside the system folders. In the name of a new file, a number such as $$ appears as 1.
	Path string `json:"path,omitempty"`
	// Via is set on the second of the two effects that a path with a symbolic link has. It is the first one's Path.
	Via string `json:"via,omitempty"`
	// Glob is set when Path is a glob, which stands for all that it could match. It needs no disk.
	Glob bool `json:"glob,omitempty"`
	// Recursive is set when the effect covers what is below Path.
	Recursive bool `json:"recursive,omitempty"`
	// NamesOnly is set when no file's content is shown or copied.
	NamesOnly bool `json:"names_only,omitempty"`
	// SkipsHidden is set when a recursive read leaves out hidden and ignored files.
	SkipsHidden bool `json:"skips_hidden,omitempty"`
	// FollowsLinks is set when a recursive effect also reaches what the links below Path lead to.
	FollowsLinks bool `json:"follows_links,omitempty"`
	// Patterns are the names that a recursive effect asks for. It covers those alone, hidden or not.
	Patterns []string `json:"patterns,omitempty"`

	// URL, for web.fetch and web.send, is set when there is an http or https address with no user name.
	URL string `json:"url,omitempty"`
	// Host is a name or address, perhaps with a port. It is empty when configuration decides, as for git push origin.
	Host string `json:"host,omitempty"`
}

// Reaches reports whether a file effect covers the clean, absolute path name. It knows nothing of ignore files.
func (e Effect) Reaches(name string) bool {
	root := name
	for !e.isAt(root) {
		if !e.Recursive || root == path.Dir(root) {
			return false
		}
		root = path.Dir(root)
	}
	if root == name {
		return true
	}
	if len(e.Patterns) == 0 {
		return !e.SkipsHidden || !strings.Contains(name[len(root)-1:], "/.")
	}
	// Some programs ignore case, and a folder that matches brings along what is below it.
	below := strings.ToLower(name[len(path.Dir(root)):])
	return slices.ContainsFunc(e.Patterns, func(pattern string) bool {
		pattern = "**/" + strings.Trim(pattern, "/") + "/**"
		return disk.Match(strings.ToLower(pattern), below) || disk.Match(pattern, name[len(path.Dir(root)):])
	})
}

func (e Effect) isAt(name string) bool {
	return name == e.Path || e.Glob && disk.Match(e.Path, name)
}

// Matches reports whether a run is what the words of a deny entry describe. The program comes first. The entry's options
// may be given in any order and spelling, and its other words must be among the operands, in order.
func (e Effect) Matches(entry []string) bool {
	if e.Kind != Run || len(entry) == 0 || path.Base(entry[0]) != e.Program {
		return false
	}
	if len(entry) <= len(e.Words) && slices.Equal(entry[1:], e.Words[1:len(entry)]) {
		return true
	}
	operands := e.Operands
	for _, word := range entry[1:] {
		if e.hasOption(word) {
			continue
		}
		at := slices.Index(operands, word)
		if at < 0 {
			return false
		}
		operands = operands[at+1:]
	}
	return true
}

// hasOption also accepts a cluster such as -rf, if each of its letters is given.
func (e Effect) hasOption(word string) bool {
	if slices.Contains(e.Options, word) {
		return true
	}
	letters, isOption := strings.CutPrefix(word, "-")
	lacks := func(letter rune) bool { return !slices.Contains(e.Options, "-"+string(letter)) }
	return isOption && letters != "" && !strings.ContainsFunc(letters, lacks)
}
