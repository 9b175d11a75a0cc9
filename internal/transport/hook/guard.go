package hook

import (
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// ReasonProtected is the reason of a denial that comes from the hook itself, whatever the bundle says.
	ReasonProtected = "hook_protected"
	// maxLook bounds the look into a protected folder. Beyond it, the folder counts as changed.
	maxLook = 2000
)

// guard refuses the calls that would switch the hook off, loosen its policy or change its records.
// It ignores case, as many file systems do.
type guard struct {
	settings  Settings
	workspace string
	// own returns the hook's own files and folders, each by its name and by what that leads to.
	own func() []ownPath
}

type ownPath struct {
	path string
	// what completes "it is" in a message.
	what string
	// dormant is set for a project's settings that do not have the hook. A change to the whole project may include them.
	dormant bool
}

const whatSettings = "among the settings that can switch the hook off"

func newGuard(settings Settings, workspace string) *guard {
	g := &guard{settings: settings, workspace: workspace}
	g.own = sync.OnceValue(g.findOwn)
	return g
}

func (g *guard) findOwn() (all []ownPath) {
	add := func(own ownPath) {
		all = append(all, own)
		if _, target, err := disk.Resolve(disk.Local{}, own.path); err == nil && target != own.path {
			own.path = target
			all = append(all, own)
		}
	}
	add(ownPath{path: g.settings.Bundle, what: "part of the hook's policy"})
	add(ownPath{path: g.settings.State, what: "part of the hook's state"})
	for _, program := range g.settings.Programs {
		add(ownPath{path: program, what: "the hook's program"})
	}
	for _, name := range install.Protected(g.settings.Places) {
		add(ownPath{path: name, what: whatSettings})
	}
	for _, name := range install.ProjectSettings {
		name = path.Join(g.workspace, name)
		add(ownPath{path: name, what: whatSettings, dormant: !install.HasHook(name)})
	}
	return all
}

func protected(format string, args ...any) error {
	return seal.Errorf(seal.ToolDenied, ReasonProtected, format, args...)
}

// checkEffects refuses a write to one of the hook's own files, and a run of a command that controls the hook.
func (g *guard) checkEffects(effects []shell.Effect) error {
	for _, effect := range effects {
		var err error
		switch effect.Kind {
		case shell.WriteFile:
			err = g.checkWrite(effect)
		case shell.Run:
			err = g.checkRun(effect)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *guard) checkWrite(write shell.Effect) error {
	if what := g.describe(write.Path); what != "" {
		return protected("the call would change %s, which is %s", seal.Quote(write.Path), what)
	}
	if !write.Recursive {
		return nil
	}
	if len(write.Patterns) == 0 && holdsProjectSettings(write.Path) {
		return protected("the call would change all in %s, where an agent reads its settings", seal.Quote(write.Path))
	}
	for _, own := range g.own() {
		if !own.dormant && within(own.path, write.Path) && reachesInto(write, own.path) {
			return protected("the call would change all below %s, and so %s, which is %s; name the files or a smaller folder",
				seal.Quote(write.Path), seal.Quote(own.path), own.what)
		}
	}
	return nil
}

// describe says what a path is to the hook, or returns "".
func (g *guard) describe(name string) string {
	for _, own := range g.own() {
		if within(name, own.path) {
			return own.what
		}
	}
	// A project's settings count in any folder, since an agent may be started there.
	lower := strings.ToLower(name) + "/"
	if slices.ContainsFunc(install.ProjectSettings, func(setting string) bool { return strings.Contains(lower, "/"+setting+"/") }) {
		return whatSettings
	}
	return ""
}

func within(name, folder string) bool {
	return disk.Within(strings.ToLower(name), strings.ToLower(folder))
}

// holdsProjectSettings is true of a folder such as .claude.
func holdsProjectSettings(folder string) bool {
	folder = strings.ToLower(folder)
	for _, setting := range install.ProjectSettings {
		for parent := path.Dir(setting); parent != "."; parent = path.Dir(parent) {
			if strings.HasSuffix(folder, "/"+parent) {
				return true
			}
		}
	}
	return false
}

// reachesInto reports whether a recursive write above a path covers it, or something in it.
func reachesInto(write shell.Effect, name string) bool {
	if len(write.Patterns) == 0 && !write.SkipsHidden || write.Reaches(name) {
		return true
	}
	reached := false
	err := disk.Walk(disk.Local{}, name, maxLook, func(entry disk.Entry) bool {
		reached = reached || write.Reaches(entry.Path)
		return !reached
	})
	return reached || err != nil
}

// checkOtherTool is for a tool that we do not know, such as an MCP server's. It may write any path that it is given.
func (g *guard) checkOtherTool(paths []string, setting shell.Setting) error {
	if len(paths) > maxPaths {
		return errTooManyPaths
	}
	for _, written := range paths {
		for _, name := range spellings(written, setting) {
			if err := g.checkEffects(shell.ReadPath(name, shell.Effect{Kind: shell.WriteFile}, setting).Effects); err != nil {
				return err
			}
		}
	}
	return nil
}
