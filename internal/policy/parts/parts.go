// Package parts turns a call into the calls that it amounts to: the runs, file accesses and requests of an inspected
// command, or the effects that a hook has found for a file tool. It judges nothing.
//
// The Rego library compares single paths, so a glob or a whole folder is shown to it by example. For each deny entry
// or hold that such an effect could meet, this package adds one path at which it does.
package parts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// maxParts bounds the effects of one call.
	maxParts = 10_000
	// maxWork bounds the search for examples in one call, in characters compared.
	maxWork = 50_000_000

	reasonTooMuch = "it reaches too much to check; split it, or use fewer globs"
)

// Call is a call and its surroundings.
type Call struct {
	Tool    string
	Folders seal.Folders
	// Disk and Programs may be nil.
	Disk     disk.View
	Programs *programs.Catalog
}

// splitter gathers the parts of one call.
type splitter struct {
	Call
	folders      folders
	restrictions []restriction
	// own are the resources that the call's arguments name, beside its commands.
	own resource.Facts

	unreadable, known, possible []resource.Facts
	// work and entries are what is left of maxWork and maxEntries.
	work, entries int
}

func (e *Entries) newSplitter(call Call, own resource.Facts) *splitter {
	folders := e.resolve(call.Folders, call.Disk)
	return &splitter{
		Call:         call,
		folders:      folders,
		restrictions: e.restrictionsWith(folders),
		own:          own,
		work:         maxWork,
		entries:      maxEntries,
	}
}

// OfScripts returns the facts of a call whose commands are inspected. Own is what its other arguments name.
func (e *Entries) OfScripts(call Call, own resource.Facts, scripts []resource.Script) resource.Facts {
	s := e.newSplitter(call, own)
	if cause := own.Unreadable[resource.Command]; cause != "" {
		s.own.Unreadable[resource.Command] = ""
		s.addUnreadable("", cause)
	}
	for _, script := range scripts {
		reading := s.read(script)
		for _, unreadable := range reading.Unreadable {
			s.refuse(unreadable.Part, unreadable.Reason)
		}
		s.addAll(reading.Effects)
	}
	whole := s.own
	for _, part := range s.known {
		if part.Part.Effect.Kind == shell.Run {
			whole.Commands = append(whole.Commands, part.Commands...)
		}
	}
	if whole.Commands == nil {
		// A command such as `> file` starts nothing, and still needs the tool's capability.
		s.addRun(shell.Effect{Kind: shell.Run, Words: []string{":"}, Command: []string{":"}, Program: ":", Builtin: true})
	}
	return s.finish(whole)
}

// OfEffects returns the facts of a call whose effects are known. They replace the paths that its arguments name.
func (e *Entries) OfEffects(call Call, own resource.Facts, effects []shell.Effect) resource.Facts {
	own.Paths = nil
	own.Unreadable[resource.Path] = ""
	s := e.newSplitter(call, own)
	s.addAll(effects)
	for _, effect := range effects {
		if effect.Path != "" {
			own.Paths = append(own.Paths, effect.Path)
		}
	}
	own.WrittenPaths = own.Paths
	return s.finish(own)
}

func (s *splitter) read(script resource.Script) shell.Reading {
	setting := shell.Setting{Folder: script.Folder, Home: s.Folders.Home, Disk: s.Disk, Programs: s.Programs}
	if script.Vector != nil {
		return shell.ReadVector(script.Vector, setting)
	}
	return shell.Read(script.Text, setting)
}

func (s *splitter) finish(whole resource.Facts) resource.Facts {
	if len(s.unreadable) > 0 {
		whole.Unreadable[resource.Command] = s.unreadable[0].Unreadable[resource.Command]
	}
	whole.Aliases = s.folders.aliases(whole.Paths, nil)
	whole.Parts = slices.Concat(s.unreadable, s.known, s.possible)
	return whole
}

func (s *splitter) addAll(effects []shell.Effect) {
	for _, effect := range effects {
		if len(s.known) >= maxParts {
			s.refuse(effect.Part, reasonTooMuch)
			return
		}
		hadWork := s.work >= 0
		switch effect.Kind {
		case shell.Run:
			s.addRun(effect)
		case shell.Eval:
			s.known = append(s.known, s.commandPart(string(effect.Kind), effect, resource.Facts{}))
		case shell.ReadFile, shell.WriteFile:
			s.addFile(effect)
		case shell.Fetch, shell.Send:
			s.known = append(s.known, s.part(string(effect.Kind), effect, resource.OfAddress(effect)))
		}
		if hadWork && s.work < 0 {
			s.refuse(effect.Part, reasonTooMuch)
		}
	}
}

func (s *splitter) refuse(text, reason string) {
	s.addUnreadable(text, fmt.Sprintf("the part %s cannot be judged: %s", seal.Quote(text), reason))
}

func (s *splitter) addUnreadable(text, cause string) {
	var facts resource.Facts
	facts.Unreadable[resource.Command] = cause
	s.unreadable = append(s.unreadable, s.part(s.Tool, shell.Effect{Part: text}, facts))
}

// part marks facts as a part of the call, and spells its paths with the folders' names.
func (s *splitter) part(tool string, effect shell.Effect, facts resource.Facts) resource.Facts {
	facts.Part = &resource.Part{Tool: tool, Origin: s.Tool, Effect: effect}
	facts.Aliases = s.folders.aliases(facts.Paths, &effect)
	return facts
}

func (s *splitter) addPossible(tool shell.Kind, basis resource.Basis, effect shell.Effect, paths []string) {
	if len(paths) > 0 {
		part := s.part(string(tool), effect, resource.Facts{Paths: paths, WrittenPaths: paths})
		part.Part.Basis = basis
		s.possible = append(s.possible, part)
	}
}

// addRun judges a run as a call of the tool itself, whose capability lists the programs.
func (s *splitter) addRun(effect shell.Effect) {
	s.known = append(s.known, s.commandPart(s.Tool, effect, s.own))
	if s.Tool != string(shell.Run) {
		asRun := s.commandPart(string(shell.Run), effect, resource.Facts{})
		asRun.Part.Basis = resource.Named
		s.possible = append(s.possible, asRun)
	}
	for _, kind := range []shell.Kind{shell.ReadFile, shell.WriteFile} {
		paths := slices.Clone(effect.Mentions)
		for _, mention := range effect.Mentions {
			if s.Disk == nil && disk.HasWildcard(mention) {
				paths = append(paths, s.examples(shell.Effect{Kind: kind, Path: mention, Glob: true}).certain...)
			}
		}
		s.addPossible(kind, resource.Named, effect, paths)
	}
}

func (s *splitter) commandPart(tool string, effect shell.Effect, facts resource.Facts) resource.Facts {
	facts.Commands = [][]string{effect.Command}
	facts = s.part(tool, effect, facts)
	if program := s.Programs.Program(effect.Program); program != nil && len(effect.Operands) > 0 {
		facts.Part.HasSubcommand = s.Programs.Lookup(program.Name+" "+effect.Operands[0]) != nil
	}
	if effect.Path == "" {
		return facts
	}
	facts.Part.ProgramNames = []string{effect.Words[0]}
	for _, alias := range s.folders.exact(effect.Path, nil) {
		folder, _, _ := strings.Cut(alias, "/")
		facts.Part.ProgramNames = append(facts.Part.ProgramNames, alias, folder)
	}
	// A name as written must not pass for a folder's.
	if strings.HasPrefix(effect.Words[0], "${") {
		facts.Part.ProgramNames = facts.Part.ProgramNames[1:]
	}
	return facts
}

func (s *splitter) addFile(effect shell.Effect) {
	examples := s.examples(effect)
	paths := slices.Concat(ownPaths(effect), examples.certain)
	if s.Disk == nil || effect.Glob {
		s.addPossible(effect.Kind, resource.Unseen, effect, examples.possible)
	} else if examples.needsLook {
		seen := s.look(effect)
		paths = append(paths, seen.outside...)
		s.addPossible(effect.Kind, resource.Found, effect, seen.denied)
		if !seen.complete && !isSelective(effect) {
			s.addPossible(effect.Kind, resource.TooMany, effect, examples.possible)
		}
	}
	s.known = append(s.known, s.part(string(effect.Kind), effect, resource.Facts{Paths: paths, WrittenPaths: paths}))
}

// ownPaths returns the effect's path as an allowlist must see it. Only an entry's own star matches a star,
// so an entry covers a glob whose every wildcard is a star only if it covers all that the glob could match.
func ownPaths(effect shell.Effect) []string {
	if !effect.Glob {
		return []string{effect.Path}
	}
	var starred strings.Builder
	for _, element := range disk.Elements(effect.Path) {
		if disk.HasWildcard(element) {
			starred.WriteByte('*')
		} else {
			starred.WriteString(disk.Unescape(element))
		}
	}
	glob := starred.String()
	if !strings.Contains(glob, "/**/") {
		return []string{glob}
	}
	// '**' spans any number of folders, which an entry's single star does not.
	return []string{glob, strings.ReplaceAll(glob, "/**/", "/*/*/"), strings.ReplaceAll(glob, "/**/", "/")}
}
