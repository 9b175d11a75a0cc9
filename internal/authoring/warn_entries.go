package authoring

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// misspelt warns of an entry that loads and does not match what its author meant. It does nothing if mistake is empty.
func (w *warnings) misspelt(at rego.Position, what, entry, mistake string) {
	if mistake != "" {
		w.add(at, "never_matches", "%s %.200q %s", what, entry, mistake)
	}
}

// checkEntries looks at each entry of the capabilities and of tools.yaml by itself.
func (w *warnings) checkEntries(source rego.Source, lines entryLines) {
	each := func(at rego.Position, field string, entries []string, mistake func(string) string) {
		for i, entry := range entries {
			w.misspelt(lines.of(at, field, i), field+" entry", entry, mistake(entry))
		}
	}
	granted := map[string]bool{}
	for _, context := range source.Contexts {
		for _, c := range context.Capabilities {
			granted[c.ToolPattern] = true
			w.misspelt(c.Position, "tool_pattern", c.ToolPattern, toolPatternMistake(c.ToolPattern))
			each(c.Position, pathField, c.PathAllowlist, pathMistake)
			each(c.Position, "domain_allowlist", c.DomainAllowlist, allowedHostMistake)
			each(c.Position, "command_allowlist", c.CommandAllowlist, func(entry string) string {
				if context.Inspects(c.ToolPattern) {
					entry = pathVariable.ReplaceAllString(entry, "/x")
				}
				return allowedCommandMistake(entry)
			})
			if subcommands := c.SubcommandAllowlist; subcommands != nil {
				each(c.Position, "subcommand_allowlist", subcommands.All, allowedCommandMistake)
				for command, words := range subcommands.ByCommand {
					each(c.Position, "subcommand_allowlist", append([]string{command}, words...), allowedCommandMistake)
				}
			}
		}
	}
	patterns := slices.Sorted(maps.Keys(granted))
	for i, tool := range source.Tools {
		mistake := toolPatternMistake(tool.Pattern)
		if mistake == "" && len(source.Tools)*(len(source.Tools)+len(patterns)) <= maxEffort/entrySteps {
			mistake = cmp.Or(shadowedTool(source.Tools[:i], tool), entryTypo(tool, source.Tools, patterns))
		}
		w.misspelt(tool.Position, "tool", tool.Pattern, mistake)
		for field, keys := range map[string][]string{"paths": tool.Paths, "urls": tool.URLs, "commands": tool.Commands} {
			each(tool.Position, field, keys, func(key string) string { return firstMistake(key, keySpellings) })
		}
		w.misspelt(lines.of(tool.Position, "path_base", 0), "path_base", tool.PathBase, pathMistake(tool.PathBase))
	}
}

// entryTypo lets an entry label get_files beside a granted get_file, if that has an entry of its own.
func entryTypo(tool rego.Tool, tools []rego.Tool, granted []string) string {
	mistake := toolTypo(tool.Pattern, granted, true)
	if mistake == "" || !tool.IsSet() {
		return mistake
	}
	described := map[string]bool{}
	for _, entry := range tools {
		described[entry.Pattern] = true
	}
	return toolTypo(tool.Pattern, slices.DeleteFunc(slices.Clone(granted), func(name string) bool { return described[name] }), true)
}

func shadowedTool(earlier []rego.Tool, tool rego.Tool) string {
	for _, other := range earlier {
		if pattern.Match(other.Pattern, tool.Pattern) {
			return fmt.Sprintf("never applies, since the first entry that matches counts and %s (%s) is ahead; move it up, or join the two",
				other.Pattern, other.Position)
		}
	}
	return ""
}

var withResource = lazyregexp.New(`^(fs|cmd|web)\.[\w*]+:|:/[\w*.]`)

func toolPatternMistake(pattern string) string {
	if withResource.MatchString(pattern) {
		return "names a resource, as only a deny entry can; name the tool alone, and put the resource in an allowlist"
	}
	return firstMistake(pattern, toolSpellings)
}

var usualTools = []string{"fs.read", "fs.write", "fs.list", "fs.delete", "cmd.run", "web.fetch", "web.search"}

// toolTypo finds a name that is one typing mistake from a tool which the patterns grant. Tools that really exist differ by one
// letter too, as get_file and get_files do, so a missing or extra letter counts only if loosely is set.
func toolTypo(name string, patterns []string, loosely bool) string {
	if slices.Contains(patterns, name) || slices.Contains(usualTools, name) {
		return ""
	}
	grants := func(tool string) bool {
		return slices.ContainsFunc(patterns, func(glob string) bool { return pattern.Match(glob, tool) })
	}
	for _, usual := range usualTools {
		if isTypo(name, usual, true) && grants(usual) {
			return fmt.Sprintf("names no tool that is granted by name; did you mean %q?", usual)
		}
	}
	if stem := starredTail.ReplaceAllString(name, ""); stem != name && grants(stem) {
		isTool := slices.Contains(usualTools, stem) || slices.Contains(patterns, stem)
		if isTool && !slices.ContainsFunc(patterns, func(glob string) bool { return pattern.Match(name, glob) }) {
			return fmt.Sprintf("matches only longer names; did you mean %q?", stem)
		}
	}
	if overlapsAny(patterns, name) {
		return ""
	}
	for _, glob := range patterns {
		if isTypo(name, glob, loosely) || pattern.Match(plainName(name), plainName(glob)) {
			return fmt.Sprintf("names no tool that is granted; did you mean %q?", glob)
		}
		if pattern.Match(plainName(glob), plainName(name)) {
			return fmt.Sprintf("has other separators than the tools that %s grants; write the name as calls give it", glob)
		}
		if strings.HasPrefix(glob, name+".") {
			return fmt.Sprintf("is a whole name, and no prefix; write %s.*", name)
		}
	}
	return ""
}

var (
	separators  = lazyregexp.New(`[._:/-]+`)
	starredTail = lazyregexp.New(`[.:/]\*+$`)
)

// plainName has one spelling for case and separators, and lacks the prefix that coding agents give MCP tools.
func plainName(name string) string {
	return separators.ReplaceAllString(strings.TrimPrefix(strings.ToLower(name), "mcp__"), ".")
}

func isTypo(name, meant string, loosely bool) bool {
	if len(name) > len(meant)+len("mcp___") || len(meant) > len(name)+1 {
		return false
	}
	name, meant = plainName(name), plainName(meant)
	letters := func(text string) []byte { return slices.Sorted(slices.Values([]byte(text))) }
	switch distance := levenshtein.ComputeDistance(name, meant); distance {
	case 0:
		return true
	case 1:
		return loosely && len(name) != len(meant)
	default:
		return distance == 2 && slices.Equal(letters(name), letters(meant))
	}
}

// denial is a deny entry as its author most likely meant it. The tool is in lower case, and the target may be empty.
type denial struct {
	rego.DenyEntry
	tool, target string
}

// readDenial takes the patterns that the context grants, in lower case: a tool's name may hold colons, and they tell where it ends.
func readDenial(entry rego.DenyEntry, granted []string) denial {
	read := denial{DenyEntry: entry, tool: strings.ToLower(entry.Pattern)}
	if slices.Contains(granted, read.tool) {
		return read
	}
	for tool, target := range pattern.DenyTargets(entry.Pattern) {
		read.tool, read.target = strings.ToLower(tool), target
		named := func(glob string) bool { return glob != "*" && pattern.Overlaps(glob, read.tool) }
		if pattern.Family(read.tool) != "" || read.tool == "*" || target[0] == '/' || slices.ContainsFunc(granted, named) {
			break
		}
	}
	return read
}

var (
	fileName = lazyregexp.New(`^/|^\.\w|^\*+/|^id_(rsa|ed25519)|\*\.(env|pem|key|p12|pfx|crt|tfstate|sqlite)\*?$`)
	hostName = lazyregexp.New(`(?i)^[\w*.-]+\.(com|org|net|io|dev|gov|edu|example|internal)(:\d+)?(/|$)|^\d+\.\d+\.\d+\.\d+`)
	ipv6Host = lazyregexp.New(`^\[[\da-fA-F:.]+\](:\d+)?$`)
	// systemFolder starts a path that is surely a file's, as a file: URL may name.
	systemFolder = lazyregexp.New(`^\$|^/(etc|home|root|Users|var|proc|sys|dev|run|tmp|usr|opt|srv|mnt|workspace)(/|$)`)
	// agentTools are the names that coding agents' own settings give to tools.
	agentTools = map[string]string{
		"bash": "cmd.run", "shell": "cmd.run", "read": "fs.read", "write": "fs.write", "edit": "fs.write", "webfetch": "web.fetch",
	}
)

// toolMistake takes the patterns that the context grants.
func (d denial) toolMistake(granted []string) string {
	const noTool = "is read as a tool's name; to deny a %s, put a tool before it, as in %q"
	grants := func(tool string) bool { return overlapsAny(granted, tool) }
	named := slices.ContainsFunc(granted, func(glob string) bool { return glob != "*" && pattern.Overlaps(glob, d.tool) })
	switch meant := agentTools[d.tool]; {
	case slices.Contains(granted, d.tool):
		return ""
	case d.target == "" && fileName.MatchString(d.tool):
		return fmt.Sprintf(noTool, "file", "fs.*:"+d.Pattern)
	case d.target == "" && hostName.MatchString(d.tool) && pattern.Family(d.tool) == "" && (!named || grants("web.fetch")):
		return fmt.Sprintf(noTool, "host", "web.*:"+d.Pattern)
	case meant != "" && !grants(d.tool) && grants(meant):
		return "has another program's name for a tool; here that is " + meant
	case d.target == "" && !grants(d.tool) && grants("cmd.run") && isKnownProgram(strings.TrimSuffix(d.tool, "*")):
		return fmt.Sprintf(noTool, "command", "cmd.run:"+d.Pattern)
	}
	return cmp.Or(firstMistake(d.tool, toolSpellings), toolTypo(d.tool, granted, d.target != ""))
}

func (d denial) targetMistake(tools []rego.Tool) string {
	hasBase := func(t rego.Tool) bool {
		return t.PathBase != "" && pattern.Overlaps(strings.ToLower(t.Pattern), d.tool)
	}
	hasPaths := func(t rego.Tool) bool {
		return len(t.Paths) > 0 && pattern.Overlaps(strings.ToLower(t.Pattern), d.tool)
	}
	fetches := pattern.Family(d.tool) == pattern.WebTools && pattern.Match(d.tool, "web.fetch")
	switch kind := pattern.Family(d.tool); {
	// The programs of mkfs really have a dot in their names.
	case d.target == "", d.target == "mkfs.*", ipv6Host.MatchString(d.target):
		return ""
	case d.isPath() && fetches && !systemFolder.MatchString(d.target) && !slices.ContainsFunc(tools, hasPaths):
		return "names a file, and is never compared with the path of a URL; deny the host, or judge the URL in a rule"
	case d.isPath():
		return pathMistake(d.target)
	case kind == pattern.WebTools, kind == "" && hostName.MatchString(d.target) && !strings.HasPrefix(d.target, ".env."):
		return firstMistake(d.target, anySpellings, hostSpellings)
	case kind == pattern.CommandTools, kind == "" && d.looksLikeCommand():
		return cmp.Or(firstMistake(d.target, commandSpellings, anySpellings, deniedCommandSpellings), foreignProgram(d.target))
	case strings.HasPrefix(d.target, "**/") && slices.ContainsFunc(tools, hasBase):
		return "misses a relative path with no folder in it; the rest is looked for at any depth, so leave out **/"
	}
	// Here a name that starts with ** stays within a segment, and any segment may match.
	return cmp.Or(firstMistake(d.target, segmentSpellings), pathMistake(strings.Replace(d.target, "**.", "*.", 1)))
}

func (d denial) looksLikeCommand() bool {
	return isKnownProgram(separators.Split(strings.Fields(d.target)[0], 2)[0]) && !strings.Contains(d.target, "/*")
}

func (d denial) isPath() bool {
	return strings.HasPrefix(d.target, "/") || pathVariable.MatchString(d.target)
}
