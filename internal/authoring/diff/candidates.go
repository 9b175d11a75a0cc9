package diff

import (
	"iter"
	"maps"
	"net"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
)

// The calls made here are guesses. A wrong one costs a try; a missing one leaves a widening unproven.

// resources holds, for each [resource.Kind], paths, shell commands or URLs.
type resources [3][]string

var (
	// unlisted are resources that an allowlist is unlikely to hold.
	unlisted    = [3]string{"/any/other/path", "any-other-program", "https://any-other-host.example/"}
	defaultKeys = [3]string{"path", "command", "url"}
	// oddURLs lie outside even an allowlist of every host on one port.
	oddURLs = []string{"http://any-other-host.example/", "file:///any/other/path"}
	// fillers take the place of a star. The last makes a tool a search, which needs no URL.
	fillers = []string{"example", "Z9", "any.search"}
)

func fill(pattern, filler string) string {
	return strings.ReplaceAll(strings.ReplaceAll(pattern, "/**/", "/*/*/"), "*", filler)
}

func urlFor(entry, filler string) string {
	host, port := pattern.SplitPort(entry)
	if host == "*" {
		host = "any-other-host.example"
	}
	host = fill(host, strings.ToLower(filler))
	if port != "" {
		host = net.JoinHostPort(host, port)
	} else if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	return "https://" + host + "/"
}

// allowed returns a resource for each allowlist entry.
func allowed(c *rego.Capability, filler string) (r resources) {
	for _, entry := range c.PathAllowlist {
		r[resource.Path] = append(r[resource.Path], fill(entry, filler))
	}
	for _, prefix := range commandPrefixes(c) {
		if pattern.AnyProgram(prefix) {
			prefix = unlisted[resource.Command] + prefix
		}
		r[resource.Command] = append(r[resource.Command], prefix)
	}
	for _, entry := range c.DomainAllowlist {
		r[resource.URL] = append(r[resource.URL], urlFor(entry, filler))
	}
	return r
}

// least keeps one resource of each kind.
func (r resources) least() resources {
	for kind, list := range r {
		r[kind] = list[:min(1, len(list))]
	}
	return r
}

func (r resources) with(kind int, list ...string) resources {
	r[kind] = list
	return r
}

// arguments puts the resources under the keys by which this bundle finds them.
func (s *side) arguments(tool string, r resources) arguments {
	keys := defaultKeys
	if i := slices.IndexFunc(s.Tools, func(t rego.Tool) bool { return pattern.Match(t.Pattern, tool) }); i >= 0 {
		for kind, listed := range [3][]string{s.Tools[i].Paths, s.Tools[i].Commands, s.Tools[i].URLs} {
			if len(listed) > 0 {
				keys[kind] = listed[0]
			}
		}
	}
	all := arguments{}
	for kind, list := range r {
		switch {
		case len(list) == 0:
		case len(list) == 1 || kind == int(resource.Command):
			all[keys[kind]] = strings.Join(list, " && ")
		default:
			all[keys[kind]] = list
		}
	}
	return all
}

// grantedCalls yields calls that c grants, those first that before seems not to.
func (s *search) grantedCalls(c *rego.Capability, before *rego.Context) iter.Seq[candidate] {
	return func(yield func(candidate) bool) {
		for _, filler := range fillers {
			tools := []string{fill(c.ToolPattern, filler)}
			known := map[string]bool{}
			var guarded [3]bool
			// Calls that were granted before may have lost their limits.
			var formerly []resources
			for i := range before.Capabilities {
				old := &before.Capabilities[i]
				if shared, ok := pattern.Overlap(c.ToolPattern, old.ToolPattern); ok {
					tools = append(tools, fill(shared, filler))
					formerly = append(formerly, allowed(old, filler).least())
					for kind, list := range allowed(old, filler) {
						guarded[kind] = guarded[kind] || constrained(old)[kind]
						for _, text := range list {
							known[text] = true
						}
					}
				}
			}
			choices := append(variations(allowed(c, filler), known, guarded), formerly...)
			for _, tool := range slices.Compact(tools) {
				for _, r := range choices {
					if !yield(candidate{tool, s.after.arguments(tool, r)}) {
						return
					}
				}
			}
		}
	}
}

// variations takes the resources that old allowlists name as known, and the kinds that they constrain as guarded.
func variations(all resources, known map[string]bool, guarded [3]bool) (list []resources) {
	const perKind = 8
	least := all.least()
	var later []resources
	for kind, texts := range all {
		if len(texts) == 0 && guarded[kind] {
			list = append(list, least.with(kind, unlisted[kind]))
			if kind == int(resource.URL) {
				later = append(later, least.with(kind, oddURLs[0]), least.with(kind, oddURLs[1]))
			}
		}
		fresh := slices.DeleteFunc(slices.Clone(texts), func(text string) bool { return known[text] })
		for _, text := range fresh[:min(len(fresh), perKind)] {
			list = append(list, least.with(kind, text))
		}
		for _, text := range texts[:min(len(texts), perKind)] {
			later = append(later, resources{}.with(kind, text))
			if kind == int(resource.URL) {
				host, _ := pattern.SplitPort(strings.Trim(strings.TrimPrefix(text, "https:"), "/"))
				later = append(later, least.with(kind, "https://"+host+":8443/"))
			}
		}
	}
	// Resources that two capabilities allowed apart may now go together.
	return append(append(append(list, least), later...), all)
}

// anyCalls yields whatever the context might grant.
func (s *search) anyCalls(context *rego.Context) iter.Seq[candidate] {
	return func(yield func(candidate) bool) {
		for i := range context.Capabilities[:min(len(context.Capabilities), maxTries-1)] {
			c := &context.Capabilities[i]
			if tool := fill(c.ToolPattern, fillers[0]); !yield(candidate{tool, s.after.arguments(tool, allowed(c, fillers[0]).least())}) {
				return
			}
		}
		yield(candidate{tool: pattern.ProtocolMethods[0]})
	}
}

// deniedCalls yields calls that the deny entry stops and a capability of after might grant.
func (s *search) deniedCalls(entry string, after *rego.Context) iter.Seq[candidate] {
	var calls []candidate
	for _, r := range readings(entry) {
		for i := range after.Capabilities {
			c := &after.Capabilities[i]
			shared, ok := pattern.Overlap(strings.ToLower(c.ToolPattern), r.Tool)
			if !ok || len(calls) > maxTries {
				continue
			}
			for _, filler := range fillers {
				// The deny list ignores case and the capability does not.
				for _, tool := range slices.Compact([]string{fill(shared, filler), fill(c.ToolPattern, filler)}) {
					for _, choice := range targeted(allowed(c, filler), r.Target, filler) {
						calls = append(calls, candidate{tool, s.after.arguments(tool, choice)})
					}
				}
			}
		}
		for _, method := range pattern.ProtocolMethods {
			if shared, ok := pattern.Overlap(method, r.Tool); ok {
				calls = append(calls, candidate{tool: fill(shared, fillers[0])})
			}
		}
	}
	return slices.Values(calls)
}

// targeted returns ways to name a deny entry's resource beside or within what a capability allows.
func targeted(all resources, target, filler string) (list []resources) {
	const path, command, url = int(resource.Path), int(resource.Command), int(resource.URL)
	least, name := all.least(), fill(target, filler)
	switch {
	case target == "":
		return []resources{least}
	case target[0] == '/':
		list = append(list, least.with(path, name), least.with(url).with(path, name))
	default:
		asCommand, asHost := least.with(command, name), least.with(url, urlFor(target, filler))
		asFile := least.with(path, strings.TrimSuffix(append(slices.Clone(all[path]), "/any")[0], "/")+"/"+name)
		// Any of them may do; the likeliest meaning makes the best example.
		switch {
		case len(all[path]) > 0 || strings.ContainsAny(target[:1], "*."):
			list = append(list, asFile, asHost, asCommand)
		case strings.Contains(target, "."):
			list = append(list, asHost, asCommand, asFile)
		default:
			list = append(list, asCommand, asFile, asHost)
		}
	}
	for _, folder := range all[path][:min(len(all[path]), 4)] {
		list = append(list, least.with(path, folder), least.with(path, folder+"/"+name[strings.LastIndex(name, "/")+1:]))
	}
	return list
}

// rekeyedCalls yields calls to tools that both patterns match, which the two bundles may read differently.
func (s *search) rekeyedCalls(glob string, after *rego.Context) iter.Seq[candidate] {
	var calls []candidate
	for i := range after.Capabilities {
		c := &after.Capabilities[i]
		shared, ok := pattern.Overlap(c.ToolPattern, glob)
		if !ok {
			continue
		}
		tool, least := fill(shared, fillers[0]), allowed(c, fillers[0]).least()
		for kind, outsider := range unlisted {
			// A resource that the new bundle no longer sees.
			unseen := s.before.arguments(tool, resources{}.with(kind, outsider))
			maps.Copy(unseen, s.after.arguments(tool, least))
			calls = append(calls, candidate{tool, unseen})
		}
		calls = append(calls, candidate{tool, s.after.arguments(tool, least.with(int(resource.Path), "relative/path"))})
	}
	return slices.Values(calls)
}
