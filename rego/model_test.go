package rego

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// model is docs/policy/contexts.md written out as plainly as Go allows. It shares no matching code with
// the product, and returns zero for an allow.
func model(c *Context, patterns []string, tool string, facts *resource.Facts) seal.Code {
	if code := modelDenyList(c.DenyList, strings.ToLower(tool), facts); code != 0 {
		return code
	}
	if len(patterns) > 0 && !slices.ContainsFunc(patterns, func(pattern string) bool { return starMatch(pattern, tool) }) {
		return seal.ToolNotAllowed
	}
	var codes []seal.Code
	for _, capability := range c.Capabilities {
		if starMatch(capability.ToolPattern, tool) {
			codes = append(codes, modelCapability(capability, tool, facts))
		}
	}
	if slices.Contains(codes, 0) {
		return 0
	}
	return append(codes, seal.NoMatchingCapability)[0]
}

func starMatch(pattern, text string) bool {
	if pattern == "" {
		return text == ""
	}
	if pattern[0] == '*' {
		return starMatch(pattern[1:], text) || text != "" && starMatch(pattern, text[1:])
	}
	return text != "" && pattern[0] == text[0] && starMatch(pattern[1:], text[1:])
}

func segments(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

func segmentsCover(entry, path []string) bool {
	switch {
	case len(entry) == 0:
		return true
	case len(path) == 0:
		return false
	case entry[0] == "**" && len(entry) > 1:
		return segmentsCover(entry[1:], path) || segmentsCover(entry, path[1:])
	}
	return starMatch(entry[0], path[0]) && segmentsCover(entry[1:], path[1:])
}

func hostCovers(entry string, to resource.Endpoint) bool {
	host, port, _ := strings.Cut(entry, ":")
	return (port == "" || port == fmt.Sprint(to.Port)) && (starMatch(host, to.Host) || starMatch("*."+host, to.Host))
}

func each[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(element T) bool { return !holds(element) })
}

func covered[T any](resources []T, entries []string, covers func(string, T) bool) bool {
	return entries == nil || each(resources, func(r T) bool {
		return slices.ContainsFunc(entries, func(entry string) bool { return covers(entry, r) })
	})
}

func subcommandHolds(s *Subcommands, argv []string) bool {
	if s == nil {
		return true
	}
	list := s.All
	if s.ByCommand != nil {
		var known bool
		if list, known = s.ByCommand[argv[0]]; known && len(list) == 0 {
			return true
		}
	}
	return len(argv) > 1 && slices.Contains(list, argv[1])
}

func modelCapability(c Capability, tool string, facts *resource.Facts) seal.Code {
	kinds := []struct {
		code                        seal.Code
		kind                        resource.Kind
		family                      string
		constrained, present, holds bool
	}{
		{
			seal.PathNotAllowed, resource.Path, "fs.", c.PathAllowlist != nil, len(facts.Paths) > 0,
			covered(facts.Paths, c.PathAllowlist, func(entry, path string) bool { return segmentsCover(segments(entry), segments(path)) }),
		},
		{
			seal.CommandNotAllowed, resource.Command, "cmd.", c.CommandAllowlist != nil || c.SubcommandAllowlist != nil, len(facts.Commands) > 0,
			covered(facts.Commands, c.CommandAllowlist, func(entry string, argv []string) bool {
				words := strings.Fields(entry)
				return len(argv) >= len(words) && slices.Equal(argv[:len(words)], words)
			}) && each(facts.Commands, func(argv []string) bool { return subcommandHolds(c.SubcommandAllowlist, argv) }),
		},
		{
			seal.DomainNotAllowed, resource.URL, "web.", c.DomainAllowlist != nil, len(facts.Hosts) > 0 || strings.HasSuffix(tool, ".search"),
			!facts.FileURL && covered(facts.Endpoints, c.DomainAllowlist, hostCovers),
		},
	}
	var absent []seal.Code
	named := false
	for _, k := range kinds {
		if !k.constrained {
			continue
		}
		if !k.holds || facts.Unreadable[k.kind] != "" || !k.present && strings.HasPrefix(strings.ToLower(tool), k.family) {
			return k.code
		}
		named, absent = named || k.present, append(absent, k.code)
	}
	if named || absent == nil {
		return 0
	}
	return absent[0]
}

var hiddenSeparator = regexp.MustCompile(`(?i)\\|%2f`)

func modelDenyList(entries []DenyEntry, tool string, facts *resource.Facts) seal.Code {
	blind := []seal.Code{}
	for _, entry := range entries {
		pattern, target, _ := strings.Cut(strings.ToLower(entry.Pattern), ":")
		if !starMatch(pattern, tool) {
			continue
		}
		if target == "" || targetDenies(target, facts) {
			return seal.ToolDenied
		}
		isPath := target[0] == '/'
		if facts.Unreadable[resource.Path] != "" && (isPath || slices.ContainsFunc(facts.WrittenPaths, hiddenSeparator.MatchString)) {
			blind = append(blind, seal.PathNotAllowed)
		}
		if facts.Unreadable[resource.Command] != "" && !isPath {
			blind = append(blind, seal.CommandNotAllowed)
		}
		if facts.Unreadable[resource.URL] != "" && !isPath {
			blind = append(blind, seal.DomainNotAllowed)
		}
	}
	if len(blind) == 0 {
		return 0
	}
	return slices.Min(blind)
}

func targetDenies(target string, facts *resource.Facts) bool {
	below := func(entry string) func(string) bool {
		return func(path string) bool { return segmentsCover(segments(entry), segments(strings.ToLower(path))) }
	}
	if target[0] == '/' {
		return slices.ContainsFunc(facts.Paths, below(strings.TrimSuffix(target, "/*")))
	}
	runs := func(argv []string) bool {
		argv = slices.Concat([]string{argv[0][strings.LastIndex(argv[0], "/")+1:]}, argv[1:])
		words := strings.Fields(target)
		return len(argv) >= len(words) && slices.EqualFunc(words, argv[:len(words)], func(word, argument string) bool {
			return starMatch(word, strings.ToLower(argument))
		})
	}
	return slices.ContainsFunc(facts.Commands, runs) || slices.ContainsFunc(facts.WrittenPaths, below("**/"+target)) ||
		slices.ContainsFunc(facts.Endpoints, func(to resource.Endpoint) bool {
			// In a denial a star may run on into the port.
			authority := fmt.Sprint(to.Host, ":", to.Port)
			return hostCovers(target, to) || starMatch(target, authority) || starMatch("*."+target, authority)
		})
}
