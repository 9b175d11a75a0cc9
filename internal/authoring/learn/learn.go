// Package learn writes the narrowest SecurityContexts that allow the calls in an audit log.
//
// Callers chose the recorded text, so none of it becomes a wildcard. A call with a resource that no
// entry can name is left out, and a capability that is wider than its calls carries a warning.
package learn

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// maxBytes bounds what is learnt, counting entryCost for each entry beside its text.
	maxBytes  = 16 << 20
	entryCost = 64
)

// Why a call is left out.
const (
	causeNoResources = "no resources were recorded; serve with --audit-resources"
	causeTruncated   = "its resources did not fit in the record"
	causeUnreadable  = "a resource could not be read, so no allowlist admits it; tools.yaml may help"
	causeWildcard    = "a resource holds '*' or other text that no entry can name literally"
	causeFileURL     = "it has a file: URL beside a host, which no domain_allowlist admits"
)

// Lesson is what a log has shown.
type Lesson struct {
	// Learnt and LeftOut count the chosen calls, and Denied those passed over because policy refused them.
	// DamagedLines are lines that are no record.
	Learnt, LeftOut, Denied, DamagedLines int

	contexts map[string]*learntContext
	size     int
}

type learntContext struct {
	// tenant is empty unless every call had the same.
	tenant string
	grants map[shape]*grant
	left   map[omission]*omitted
	// keyed is set when tools.yaml found some of the resources.
	keyed bool
}

// shape is a tool, and the kinds of resource that its capability cannot constrain.
type shape struct {
	tool string
	open [3]bool
}

type grant struct {
	calls   int
	entries [3]map[string]bool
	// shortened is set when a command had a word that no entry can hold.
	shortened bool
	// inspects is set when its commands were inspected, so that their effects have capabilities of their own.
	inspects bool
}

type omission struct{ tool, cause string }

type omitted struct {
	calls int
	first string
}

// Choice says which calls to learn from. The zero value is every allowed call.
type Choice struct {
	// Context, when set, is the only one to learn.
	Context string
	// Denied adds the calls that policy refused.
	Denied bool
}

// Read learns from the chosen calls. It tells progress how many bytes of the log it has read.
func Read(ctx context.Context, log *audit.Reader, choice Choice, progress func(int64)) (*Lesson, error) {
	l := &Lesson{contexts: map[string]*learntContext{}}
	for entry, err := range log.Entries() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		progress(entry.Offset)
		denied := entry.Event == audit.PolicyViolationBlocked && entry.Code.IsPolicy()
		switch {
		case entry.Damaged:
			l.DamagedLines++
		case entry.Event != audit.ToolCallAuthorized && !denied, choice.Context != "" && entry.Context != choice.Context:
		case denied && !choice.Denied:
			l.Denied++
		case entry.Context == "" || !seal.ValidToolName(entry.Tool):
			l.DamagedLines++
		default:
			l.add(&entry.Record)
		}
		if l.size > maxBytes {
			return nil, fmt.Errorf("the calls name more than %d MiB of distinct resources; take a shorter log, or one --context", maxBytes>>20)
		}
	}
	return l, nil
}

func (l *Lesson) add(record *audit.Record) {
	c := l.contexts[record.Context]
	if c == nil {
		c = &learntContext{tenant: record.Tenant, grants: map[shape]*grant{}, left: map[omission]*omitted{}}
		l.contexts[record.Context] = c
		l.size += len(record.Context) + len(record.Tenant) + entryCost
	}
	if c.tenant != record.Tenant {
		c.tenant = ""
	}
	if record.Rule == "protocol_method" {
		l.Learnt++ // It needs no capability.
		return
	}
	parts := partsOf(record)
	for _, part := range parts {
		if _, _, cause := entriesFor(part.resources, part.resources.Facts()); cause != "" {
			l.leaveOut(c, omission{record.Tool, cause}, record.RequestID)
			return
		}
	}
	for _, part := range parts {
		l.grantPart(c, part)
	}
	c.keyed = c.keyed || record.Resources.Keys != ""
	l.Learnt++
}

// part is a recorded call, or one of the calls that it amounted to.
type part struct {
	tool      string
	resources *audit.Resources
	// inspected is set for a run of an inspected command.
	inspected bool
}

func partsOf(record *audit.Record) (parts []part) {
	whole := record.Resources
	if whole == nil || whole.Truncated || len(whole.Effects) == 0 {
		return []part{{tool: record.Tool, resources: whole}}
	}
	for _, effect := range whole.Effects {
		p := part{resources: &audit.Resources{}}
		if len(effect) > 0 {
			p.tool = effect[0]
			effect = effect[1:]
		}
		switch shell.Kind(p.tool) {
		case shell.Run:
			p.tool = record.Tool
			p.inspected = true
			p.resources = &audit.Resources{Paths: whole.Paths, Hosts: whole.Hosts, Commands: [][]string{effect}}
		case shell.Eval:
			p.resources.Commands = [][]string{effect}
		case shell.ReadFile, shell.WriteFile:
			p.resources.Paths = effect
		case shell.Fetch, shell.Send:
			p.resources.Hosts = effect
		default:
			p.resources.Unreadable = []string{resource.Command.String()}
		}
		parts = append(parts, p)
	}
	return parts
}

func (l *Lesson) grantPart(c *learntContext, p part) {
	facts := p.resources.Facts()
	entries, shortened, _ := entriesFor(p.resources, facts)
	key := shapeOf(p.tool, facts)
	g := c.grants[key]
	if g == nil {
		g = &grant{entries: [3]map[string]bool{{}, {}, {}}}
		c.grants[key] = g
		l.size += len(key.tool) + 4*entryCost
	}
	for kind, list := range entries {
		for _, entry := range list {
			if !g.entries[kind][entry] {
				g.entries[kind][entry] = true
				l.size += len(entry) + entryCost
			}
		}
	}
	g.shortened = g.shortened || shortened
	g.inspects = g.inspects || p.inspected
	g.calls++
}

func (l *Lesson) leaveOut(c *learntContext, key omission, requestID string) {
	if c.left[key] == nil {
		c.left[key] = &omitted{first: requestID}
		l.size += len(key.tool) + len(requestID) + entryCost
	}
	c.left[key].calls++
	l.LeftOut++
}

// entriesFor returns the narrowest entry for each resource, by kind, or why the call is left out.
func entriesFor(recorded *audit.Resources, facts *resource.Facts) (entries [3][]string, shortened bool, cause string) {
	switch {
	case recorded == nil:
		return entries, false, causeNoResources
	case facts == nil:
		return entries, false, causeTruncated
	case len(recorded.Unreadable) > 0:
		return entries, false, causeUnreadable
	case facts.FileURL && len(facts.Hosts) > 0:
		return entries, false, causeFileURL
	}
	entries[resource.Path] = facts.Paths
	for _, endpoint := range facts.Endpoints {
		entry := endpoint.Host
		if endpoint.Port != 0 {
			entry = net.JoinHostPort(entry, strconv.Itoa(endpoint.Port))
		}
		entries[resource.URL] = append(entries[resource.URL], entry)
	}
	for _, words := range facts.Commands {
		named := namedWords(words)
		shortened = shortened || len(named) < len(words)
		entries[resource.Command] = append(entries[resource.Command], strings.Join(named, " "))
	}
	for kind, normal := range [3]func(string) (string, error){resource.PathEntry, resource.CommandEntry, resource.DomainEntry} {
		for _, entry := range entries[kind] {
			// A star is plain text in a command's later words, and a wildcard elsewhere.
			if !isLiteral(entry, normal) || kind != int(resource.Command) && strings.Contains(entry, "*") {
				return entries, false, causeWildcard
			}
		}
	}
	return entries, shortened, ""
}

// namedWords returns the most leading words that an entry can hold. None can end in a lone star.
func namedWords(words []string) []string {
	end := 0
	for i, word := range words {
		if !isLiteral(strings.ReplaceAll(word, "*", "x"), resource.SubcommandEntry) {
			break
		}
		if word != "*" {
			end = i + 1
		}
	}
	return words[:end]
}

func isLiteral(text string, normal func(string) (string, error)) bool {
	entry, err := normal(text)
	return err == nil && entry == text
}

// shapeOf constrains every kind that it can, since an empty allowlist is narrower than none.
func shapeOf(tool string, facts *resource.Facts) shape {
	family, search := pattern.Family(tool), pattern.IsSearch(tool)
	if len(facts.Paths)+len(facts.Commands)+len(facts.Hosts) == 0 && !search {
		return shape{tool, [3]bool{true, true, true}} // Absence satisfies no allowlist.
	}
	return shape{tool, [3]bool{
		resource.Path:    family == pattern.FileTools && len(facts.Paths) == 0,
		resource.Command: family == pattern.CommandTools && len(facts.Commands) == 0,
		resource.URL:     family == pattern.WebTools && len(facts.Hosts) == 0 && !search || facts.FileURL,
	}}
}
