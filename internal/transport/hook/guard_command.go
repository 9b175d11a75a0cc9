package hook

import (
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
	"github.com/seal-pdp/seal-pdp/seal"
)

// controls are the commands of pdp that are for a person alone. The console would give out its key.
var controls = [][2]string{
	{"hook", "uninstall"}, {"hook", "install"}, {"hook", "console"}, {"approvals", "approve"}, {"session", "forget"},
}

// readingCommands are those of pdp that may be pointed at the hook's own bundle and state.
var readingCommands = []string{"check", "test", "eval", "diff", "audit", "approvals"}

// checkCommand reads a command for itself, since the bundle may not ask for commands to be inspected.
func (g *guard) checkCommand(arguments jsontree.Value, setting shell.Setting) error {
	setting.Folder = arguments.Get("cwd").Text()
	command := arguments.Get("command")
	var reading shell.Reading
	if command.Kind() == jsontree.Array {
		reading = shell.ReadVector(texts(command), setting)
	} else {
		reading = shell.Read(command.Text(), setting)
	}
	if err := g.checkEffects(reading.Effects); err != nil {
		return err
	}
	evaluates := slices.ContainsFunc(reading.Effects, func(effect shell.Effect) bool { return effect.Kind == shell.Eval })
	if evaluates || len(reading.Unreadable) > 0 || arguments.Get("shell").Text() == "powershell" {
		return g.checkText(strings.Join(texts(command), " "))
	}
	return nil
}

// checkRun looks at the words of a program that nothing describes. It may be pdp under any name, or an editor.
func (g *guard) checkRun(run shell.Effect) error {
	if run.Described && !g.isPDP(run) {
		return nil
	}
	if err := checkControls(run.Words); err != nil {
		return err
	}
	if g.isPDP(run) && len(run.Words) > 1 {
		if slices.Contains(readingCommands, run.Words[1]) && !slices.ContainsFunc(run.Words, namesOutput) {
			return nil
		}
		// Made-up events would put false decisions on record.
		if slices.Contains(run.Words, "hook") && !slices.Contains(run.Words, "--help") {
			return protected("only the agent itself may run the hook")
		}
	}
	for _, name := range run.Mentions {
		if what := g.describe(name); what != "" {
			return protected("the call gives %s to %s, which may change it, and it is %s", seal.Quote(name), seal.Quote(run.Program), what)
		}
	}
	return nil
}

// namesOutput is true of the flags with which a reading command writes a file.
func namesOutput(word string) bool {
	return strings.HasPrefix(word, "--junit") || strings.HasPrefix(word, "--out") || word == "keygen"
}

func (g *guard) isPDP(run shell.Effect) bool {
	return run.Program == "pdp" || slices.ContainsFunc(g.settings.Programs, func(name string) bool { return path.Base(name) == run.Program })
}

// checkControls allows for flags between a control's two words.
func checkControls(words []string) error {
	for _, control := range controls {
		at := slices.Index(words, control[0])
		if at < 0 {
			continue
		}
		rest := words[at+1:]
		if len(rest) > 0 && (rest[0] == control[1] || strings.HasPrefix(rest[0], "-") && slices.Contains(rest, control[1])) {
			return protected("only a person may run 'pdp %s %s'", control[0], control[1])
		}
	}
	return nil
}

// checkText is the last resort for a command that is not read in full: it may not even name what is protected.
func (g *guard) checkText(command string) error {
	text := strings.ToLower(strings.NewReplacer(`'`, "", `"`, "", `\`, "").Replace(command))
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;&|()[]`", r) })
	for i := range words {
		if err := checkControls(words[i:min(i+2, len(words))]); err != nil {
			return err
		}
	}
	names := slices.Clone(install.ProjectSettings)
	for _, own := range g.own() {
		names = append(names, own.path)
		if rest, inHome := strings.CutPrefix(own.path, g.settings.Places.Home+"/"); inHome {
			names = append(names, "~/"+rest, "$HOME/"+rest, "${HOME}/"+rest)
		}
	}
	for _, name := range names {
		if namesPath(text, strings.ToLower(name)) {
			return protected("the command cannot be read in full, and names %s, on which the hook depends; use plain commands to read it",
				seal.Quote(name))
		}
	}
	return nil
}

// namesPath is false where the path is only the start of another name, as /app/policy is of /app/policy.md.
func namesPath(text, name string) bool {
	for _, after := range strings.Split(text, name)[1:] {
		if after == "" || !strings.ContainsRune("abcdefghijklmnopqrstuvwxyz0123456789._-", rune(after[0])) {
			return true
		}
	}
	return false
}
