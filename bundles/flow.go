package bundles

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// maxLabelLength is what an action seal has room for.
	maxLabelLength = 64
	// maxReturns bounds the labels of one tool.
	maxReturns = 16
)

var (
	flowFields   = []string{"after_untrusted", "vouching", "known_targets", "scope"}
	budgetFields = []string{"argument", "total", "per_seconds"}
)

// safeguard returns the member that turns a safeguard on, or nil. A blank is a slip, which must not leave it off.
func (l *loader) safeguard(parent *node, name, example string) *node {
	n := member(parent, name)
	if n != nil && isNull(n) && n.Value == "" {
		l.fail(n, "%s is blank; write a mapping such as %s, or remove it", name, example)
	}
	if isNull(n) {
		return nil
	}
	return n
}

// flow reads the member of that name in a context.
func (l *loader) flow(context *node) *rego.Flow {
	n := l.safeguard(context, "flow", "{after_untrusted: hold}")
	if n == nil {
		return nil
	}
	flow := &rego.Flow{AfterUntrusted: "hold", Vouching: true, Scope: "session"}
	for field, value := range l.fields(n, "flow", flowFields, 0) {
		switch field {
		case "after_untrusted":
			flow.AfterUntrusted, _ = l.entry(value, field, oneOf("hold", "deny"))
		case "known_targets":
			flow.KnownTargets = l.entries(value, field, knownTarget)
		case "scope":
			flow.Scope, _ = l.entry(value, field, oneOf("session", "subject"))
		}
	}
	if member(n, "vouching") != nil {
		flow.Vouching = l.flag(n, "vouching")
	}
	return flow
}

// budget reads the member of that name in a capability.
func (l *loader) budget(capability *node) *rego.Budget {
	n := l.safeguard(capability, "budget", "{argument: amount, total: 2000}")
	if n == nil {
		return nil
	}
	budget := &rego.Budget{Total: "0"}
	for field, value := range l.fields(n, "budget", budgetFields, 2) {
		switch field {
		case "argument":
			budget.Argument, _ = l.entry(value, field, argumentKey)
		case "total":
			if total, ok := l.entry(value, field, budgetTotal); ok {
				budget.Total = json.Number(total)
			}
		case "per_seconds":
			budget.PerSeconds = int(l.count(value, field, math.MaxInt32))
		}
	}
	return budget
}

// toolFlowField reads one of the fields of a tool entry that a session's memory goes by.
func (l *loader) toolFlowField(tool *rego.ToolFlow, field string, value *node) {
	switch field {
	case "effect":
		tool.Effect, _ = l.entry(value, field, oneOf("read", "write", "irreversible"))
	case "returns":
		tool.Returns = l.entries(value, field, sessionLabel)
		if len(tool.Returns) > maxReturns {
			l.fail(value, "returns can have at most %d labels", maxReturns)
		}
	case "targets":
		tool.Targets = l.entries(value, field, argumentKey)
	case "trusted_fields":
		tool.TrustedFields = l.entries(value, field, argumentKey)
	}
}

func oneOf(words ...string) normalizer {
	return func(text string) (string, error) {
		if !slices.Contains(words, text) {
			return "", fmt.Errorf("it must be one of %s%s", strings.Join(words, ", "), nearmiss.Hint(text, words))
		}
		return text, nil
	}
}

func argumentKey(key string) (string, error) {
	if strings.TrimSpace(key) == "" {
		return "", errors.New("an argument key cannot be blank")
	}
	return key, nil
}

// sessionLabel refuses a misspelt "untrusted", which would make the tool a trusted one.
func sessionLabel(label string) (string, error) {
	if len(label) > maxLabelLength || !seal.ValidToolName(label) {
		return "", fmt.Errorf("a label is 1 to %d of A-Z a-z 0-9 _ . : / -", maxLabelLength)
	}
	_, near := nearmiss.Closest(strings.ToLower(label), []string{"untrusted"})
	if near && label != "untrusted" && label != "trusted" {
		return "", errors.New(`it is too like "untrusted" to be a label of its own; write that, or choose another word`)
	}
	return label, nil
}

func knownTarget(pattern string) (string, error) {
	pattern = strings.ToLower(strings.TrimSpace(pattern))
	if pattern == "" {
		return "", errors.New("it cannot be blank")
	}
	return pattern, nil
}

func budgetTotal(text string) (string, error) {
	total, err := memory.ParseAmount(strings.ReplaceAll(strings.TrimSpace(text), "_", ""))
	if err != nil {
		return "", fmt.Errorf("it %w", err)
	}
	return total.String(), nil
}
