package bundles

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	contextsKey = "security_contexts"
	// maxSize is the largest whole number that every JSON reader keeps exact.
	maxSize = 1<<53 - 1
)

// In each list the required fields come first.
var (
	contextFields    = []string{"capabilities", "name", "description", "tenant_id", "deny_list", "otherwise", "flow", "mask_secrets"}
	capabilityFields = []string{
		"tool_pattern", "description", "path_allowlist", "domain_allowlist", "command_allowlist",
		"subcommand_allowlist", "rate_limit", "max_response_size", "max_concurrent", "require_approval",
		"inspect_commands", "require_approval_for", "budget",
	}
	rateLimitFields = []string{"calls", "per_seconds"}
	denyFields      = []string{"tool_pattern", "description"}
)

// policyOnlyFields are names that only a policy uses, so one outside a context is a mistake and no other program's setting.
var policyOnlyFields = []string{
	"deny_list", "capabilities", "path_allowlist", "domain_allowlist", "command_allowlist", "subcommand_allowlist",
}

// contextLists returns the lists of contexts that a larger configuration document holds.
func contextLists(document *node) []*node {
	lists := []*node{member(document, contextsKey), member(member(document, "spec"), contextsKey)}
	return slices.DeleteFunc(lists, func(n *node) bool { return n == nil })
}

func (l *loader) contextDocument(document *node) {
	lists := contextLists(document)
	if document.Kind == sequence {
		lists = []*node{document}
	}
	explained := l.checkSurroundings(document, len(lists) > 0)
	if len(lists) == 0 && !explained {
		l.context(document, "")
	}
	for _, list := range lists {
		for _, n := range l.elements(list, contextsKey) {
			l.context(n, "")
		}
	}
}

// checkSurroundings looks among the unrelated settings around a list of contexts for policy that
// would be lost there. It reports whether it found any.
func (l *loader) checkSurroundings(document *node, hasList bool) (found bool) {
	for _, level := range []*node{document, member(document, "spec")} {
		for key := range members(level) {
			name := key.Value
			if hint := nearmiss.Hint(name, []string{contextsKey}); hint != "" && name != contextsKey {
				l.fail(key, "unknown field %q%s", name, hint)
				found = true
			} else if _, near := nearmiss.Closest(name, policyOnlyFields); near && hasList {
				l.fail(key, "%q stands outside every context and would have no effect; indent it under one", name)
				found = true
			}
		}
	}
	return found
}

// context reads one SecurityContext. Key is its name where it is stored by name, and otherwise empty.
func (l *loader) context(n *node, key string) {
	context := rego.Context{Name: key, DenyList: []rego.DenyEntry{}, Capabilities: []rego.Capability{}, Position: l.position(n)}
	required := 2
	if key != "" {
		required = 1
	}
	for field, value := range l.fields(n, "a SecurityContext", contextFields, required) {
		switch field {
		case "name":
			context.Name = l.label(value, field)
			if key != "" && context.Name != key {
				l.fail(value, "the context stored under %q is named %q", key, context.Name)
			}
		case "description":
			context.Description = l.text(value, field)
		case "tenant_id":
			context.TenantID = l.label(value, field)
		case "otherwise":
			context.Otherwise, _ = l.entry(value, field, otherwise)
		case "deny_list":
			context.DenyList = l.denyList(value)
		case "capabilities":
			for _, element := range l.elements(value, field) {
				if capability := l.capability(element); capability.ToolPattern != "" {
					context.Capabilities = append(context.Capabilities, capability)
				}
			}
		}
	}
	context.Flow = l.flow(n)
	context.MaskSecrets = l.flag(n, "mask_secrets")
	if first, repeated := l.defined[context.Name]; repeated {
		l.fail(n, "the context %q is already defined at %s", context.Name, first)
	} else if context.Name != "" {
		l.defined[context.Name] = context.Position
		l.source.Contexts = append(l.source.Contexts, context)
	}
}

func (l *loader) denyList(n *node) []rego.DenyEntry {
	list := []rego.DenyEntry{}
	add := func(n *node) {
		if pattern := l.pattern(n, "deny_list entry", resource.DenyEntry); pattern != "" {
			list = append(list, rego.DenyEntry{Pattern: pattern, Position: l.position(n)})
		}
	}
	for _, element := range l.elements(n, "deny_list") {
		if element.Kind != mapping {
			add(element)
			continue
		}
		for field, value := range l.fields(element, "a deny_list entry", denyFields, 1) {
			if field == "tool_pattern" {
				add(value)
			}
		}
	}
	return list
}

func (l *loader) capability(n *node) rego.Capability {
	capability := rego.Capability{Position: l.position(n)}
	if n.Kind == scalar && !isNull(n) {
		l.fail(n, "a capability must be a mapping; write \"tool_pattern: %.80s\"", n.Value)
		return capability
	}
	for field, value := range l.fields(n, "a capability", capabilityFields, 1) {
		switch field {
		case "tool_pattern":
			capability.ToolPattern = l.pattern(value, field, toolPattern)
		case "description":
			capability.Description = l.text(value, field)
		case "path_allowlist":
			capability.PathAllowlist = l.entries(value, field, resource.PathEntry)
		case "domain_allowlist":
			capability.DomainAllowlist = l.entries(value, field, resource.DomainEntry)
		case "command_allowlist":
			capability.CommandAllowlist = l.entries(value, field, resource.CommandEntry)
		case "subcommand_allowlist":
			capability.SubcommandAllowlist = l.subcommands(value, field)
		case "require_approval_for":
			capability.RequireApprovalFor = l.entries(value, field, risk)
		case "rate_limit":
			capability.RateLimit = l.rateLimit(value)
		case "max_response_size":
			capability.MaxResponseSize = l.count(value, field, maxSize)
		case "max_concurrent":
			capability.MaxConcurrent = int(l.count(value, field, math.MaxInt32))
		}
	}
	capability.Budget = l.budget(n)
	l.noteNulls(n, &capability)
	capability.RequireApproval = l.flag(n, "require_approval")
	capability.InspectCommands = l.flag(n, "inspect_commands")
	l.inspects = l.inspects || capability.InspectCommands
	if capability.RequireApprovalFor != nil && !capability.InspectCommands {
		l.fail(n, "require_approval_for needs \"inspect_commands: true\" beside it, which is what finds a command's risks")
	}
	return capability
}

// pattern reads an entry that names tools, where a number or a boolean is a mistake. It is empty after a problem.
func (l *loader) pattern(n *node, what string, normalize normalizer) string {
	if n.Tag == "!!int" || n.Tag == "!!float" || n.Tag == "!!bool" {
		l.fail(n, "%s must be text, not %s", what, describe(n))
	} else if pattern, ok := l.entry(n, what, normalize); ok {
		return pattern
	}
	return ""
}

func otherwise(text string) (string, error) {
	switch text {
	case rego.OtherwiseHold:
		return text, nil
	case "deny":
		return "", nil
	}
	return "", errors.New("it must be hold or deny")
}

func risk(text string) (string, error) {
	if !slices.Contains(shell.Risks, shell.Risk(text)) {
		return "", fmt.Errorf("the risks are %v", shell.Risks)
	}
	return text, nil
}

func toolPattern(text string) (string, error) {
	if !seal.ValidToolPattern(text) {
		return "", errors.New("can never match: a pattern is 1 to 256 of A-Z a-z 0-9 _ . : / - and *")
	}
	return text, nil
}

func (l *loader) subcommands(n *node, what string) *rego.Subcommands {
	if n.Kind != mapping {
		return &rego.Subcommands{All: l.entries(n, what, resource.SubcommandEntry)}
	}
	byCommand := map[string][]string{}
	for key, value := range members(n) {
		command, ok := l.entry(key, what+" command", resource.SubcommandEntry)
		if _, repeated := byCommand[command]; ok && repeated {
			l.fail(key, "%q is given twice", command)
		}
		if isNull(value) {
			l.fail(key, "%.80q needs a list of subcommands; [] allows any", key.Value)
		} else if list := l.entries(value, what, resource.SubcommandEntry); ok {
			byCommand[command] = list
		}
	}
	return &rego.Subcommands{ByCommand: byCommand}
}

func (l *loader) rateLimit(n *node) *rego.RateLimit {
	limit := &rego.RateLimit{Calls: 1, PerSeconds: 1}
	if n.Kind != mapping {
		l.fail(n, "rate_limit must be a mapping such as {calls: 10, per_seconds: 60}, not %s", describe(n))
		return limit
	}
	for field, value := range l.fields(n, "rate_limit", rateLimitFields, 2) {
		if count := int(l.count(value, field, math.MaxInt32)); field == "calls" {
			limit.Calls = count
		} else {
			limit.PerSeconds = count
		}
	}
	return limit
}
