package authoring

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

func (w *warnings) checkContexts(contexts []rego.Context, tools []rego.Tool, effort int64) {
	allowed := &budget{left: effort}
	for i := range contexts {
		w.checkContext(&contexts[i], tools, allowed)
	}
	if allowed.skipped > 0 {
		w.add(allowed.firstSkipped, "too_large", "this capability or deny list was not checked for warnings (%d in all were not): "+
			"there are too many capabilities, deny entries and allowlist entries to compare", allowed.skipped)
	}
}

func (w *warnings) checkContext(context *rego.Context, tools []rego.Tool, allowed *budget) {
	for _, entry := range context.DenyList {
		w.checkDenyEntry(context, entry)
	}
	var runners []runner
	for i := range context.Capabilities {
		c := &context.Capabilities[i]
		if !allowed.affords(context, c) {
			continue
		}
		if entry := hiddenBy(context.DenyList, c); entry != nil {
			w.add(c.Position, "hidden", "capability %s is hidden by the deny list: %s (%s) wins over it",
				c.ToolPattern, entry.Pattern, entry.Position)
			continue
		}
		w.checkHold(context, c)
		w.checkMoot(context.Capabilities, i)
		w.checkUnconstrained(context.DenyList, c)
		if context.Inspects(c.ToolPattern) {
			continue // Its commands' later words are judged.
		}
		commands := allowedCommands(c)
		if commands != nil || pattern.Family(c.ToolPattern) == pattern.CommandTools || pattern.Match(c.ToolPattern, "cmd.run") {
			runners = append(runners, runner{c, commands})
		}
		for _, command := range commands {
			if how := runsOthers(strings.Fields(command)); how != "" {
				w.add(c.Position, "interpreter", "capability %s allows %q, %s", c.ToolPattern, command, how)
			}
		}
	}
	if allowed.affordsDenials(context, tools) {
		w.checkBypasses(context, runners, w.checkDenials(context, tools))
	}
}

func (w *warnings) checkDenials(context *rego.Context, tools []rego.Tool) (denials []denial) {
	var granted []string
	for _, c := range context.Capabilities {
		granted = append(granted, strings.ToLower(c.ToolPattern))
	}
	if slices.ContainsFunc(context.Capabilities, func(c rego.Capability) bool { return c.InspectCommands }) {
		granted = append(granted, "cmd.run", "cmd.eval", "fs.read", "fs.write", "web.fetch", "web.send")
	}
	for _, entry := range context.DenyList {
		d := readDenial(entry, granted)
		w.misspelt(d.Position, "deny entry", d.Pattern, cmp.Or(d.toolMistake(granted), d.targetMistake(tools)))
		denials = append(denials, d)
	}
	return denials
}

// checkDenyEntry finds an entry such as cmd.run:/bin/rm.
func (w *warnings) checkDenyEntry(context *rego.Context, entry rego.DenyEntry) {
	for tool, target := range pattern.DenyTargets(entry.Pattern) {
		folder, program := path.Split(target)
		namesProgram := strings.HasSuffix(folder, "bin/") && !strings.Contains(program, "*")
		switch {
		case target[0] != '/' || pattern.Family(tool) == pattern.FileTools:
		case namesProgram:
			w.add(entry.Position, "path_entry", "deny entry %s starts with /, so it is a path and denies no command; write %s:%s",
				entry.Pattern, tool, program)
		case context.Inspects(tool):
			if pattern.Family(tool) == pattern.CommandTools {
				w.add(entry.Position, "path_entry", "deny entry %s meets only a command's working folder; "+
					"the files that it touches are judged as fs.read and fs.write, so write fs.*:%s", entry.Pattern, target)
			}
		case pattern.Family(tool) == pattern.CommandTools:
			w.add(entry.Position, "path_entry", "deny entry %s starts with /, so it is a path: "+
				"it denies no command, and a command's words are not held against it", entry.Pattern)
		}
	}
}

func deniedTool(denyList []rego.DenyEntry, glob string) *rego.DenyEntry {
	for i := range denyList {
		if pattern.DeniesTool(denyList[i].Pattern, glob) {
			return &denyList[i]
		}
	}
	return nil
}

// hiddenBy returns an entry that denies the capability's tools, or one of those that together deny a whole allowlist.
func hiddenBy(denyList []rego.DenyEntry, c *rego.Capability) *rego.DenyEntry {
	if entry := deniedTool(denyList, c.ToolPattern); entry != nil {
		return entry
	}
	for _, kind := range listKinds {
		var entry *rego.DenyEntry
		for _, allowed := range kind.entries(c) {
			entry = deniedResource(denyList, c.ToolPattern, allowed, kind)
			if entry == nil {
				break
			}
		}
		if entry != nil {
			return entry
		}
	}
	return nil
}

func deniedResource(denyList []rego.DenyEntry, tools, allowed string, kind listKind) *rego.DenyEntry {
	for i := range denyList {
		for tool, target := range pattern.DenyTargets(denyList[i].Pattern) {
			if pattern.DeniesTool(tool, tools) && kind.denies(pattern.Denial{Target: target}, allowed) {
				return &denyList[i]
			}
		}
	}
	return nil
}

func (w *warnings) checkUnconstrained(denyList []rego.DenyEntry, c *rego.Capability) {
	reaches := func(family string, usual ...string) bool {
		return pattern.Family(c.ToolPattern) == family || slices.ContainsFunc(usual, func(name string) bool {
			return pattern.Match(c.ToolPattern, family+"."+name) && deniedTool(denyList, family+"."+name) == nil
		})
	}
	if c.PathAllowlist == nil && reaches(pattern.FileTools, "read", "write", "list", "delete") {
		w.add(c.Position, "no_allowlist", "capability %s has no path_allowlist, so it grants file tools every path", c.ToolPattern)
	}
	if allowedCommands(c) == nil && reaches(pattern.CommandTools, "run") {
		w.add(c.Position, "no_allowlist", "capability %s has no command_allowlist, so it grants command tools any program", c.ToolPattern)
	}
}

func commandPrefixes(c *rego.Capability) []string {
	return pattern.CommandPrefixes(c.CommandAllowlist, (*pattern.Subcommands)(c.SubcommandAllowlist))
}

// allowedCommands returns the leading words of the commands that c allows. It is nil when any program may run.
func allowedCommands(c *rego.Capability) []string {
	prefixes := commandPrefixes(c)
	if slices.ContainsFunc(prefixes, pattern.AnyProgram) {
		return nil
	}
	return prefixes
}
