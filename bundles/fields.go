package bundles

import (
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
)

// node is a value with its line. JSON is read into the same tree as YAML.
type node = yaml.Node

const (
	scalar   = yaml.ScalarNode
	sequence = yaml.SequenceNode
	mapping  = yaml.MappingNode
)

func isNull(n *node) bool                     { return yamltree.IsNull(n) }
func members(n *node) iter.Seq2[*node, *node] { return yamltree.Members(n) }
func describe(n *node) string                 { return yamltree.Describe(n) }

// readableDocuments passes over a file's faults.
func readableDocuments(name string, text []byte) []*node {
	return new(yamltree.Reader).Read(name, text)
}

func member(n *node, name string) *node {
	for key, value := range members(n) {
		if key.Value == name {
			return value
		}
	}
	return nil
}

// is reports whether n is of the kind, and records a problem if not.
func (l *loader) is(n *node, kind yaml.Kind, what string) bool {
	if n.Kind == kind && !isNull(n) {
		return true
	}
	l.fail(n, "%s must be %s, not %s", what, yamltree.KindNames[kind], describe(n))
	return false
}

// fields yields the members of the mapping n that are known and not null. It records a problem for
// each unknown one, and for each of the first required known names that is missing.
func (l *loader) fields(n *node, what string, known []string, required int) iter.Seq2[string, *node] {
	return func(yield func(string, *node) bool) {
		if !l.is(n, mapping, what) {
			return
		}
		var misspelt []string
		for key, value := range members(n) {
			switch {
			case strings.HasPrefix(key.Value, "x-"): // A place for anchors and notes.
			case !slices.Contains(known, key.Value):
				meant, _ := nearmiss.Closest(key.Value, known)
				misspelt = append(misspelt, meant)
				l.fail(key, "unknown field %.80q in %s%s", key.Value, what, suggest(key.Value, known))
			case !isNull(value) && !yield(key.Value, value):
				return
			}
		}
		for _, name := range known[:required] {
			if isNull(member(n, name)) && !slices.Contains(misspelt, name) {
				l.fail(n, "%s needs %q", what, name)
			}
		}
	}
}

func suggest(got string, known []string) string {
	if hint := nearmiss.Hint(got, known); hint != "" {
		return hint
	}
	return "; the fields are " + strings.Join(known, ", ")
}

func (l *loader) elements(n *node, what string) []*node {
	if !l.is(n, sequence, what) {
		return nil
	}
	return n.Content
}

// text takes any scalar as it is written, since "true" is a command and 42 may be a tenant.
func (l *loader) text(n *node, what string) string {
	if !l.is(n, scalar, what) {
		return ""
	}
	return n.Value
}

// normalizer returns the form of an entry to store, or why the entry can never match.
type normalizer func(string) (string, error)

func (l *loader) entry(n *node, what string, normalize normalizer) (string, bool) {
	if !l.is(n, scalar, what) {
		return "", false
	}
	normal, err := normalize(n.Value)
	if err != nil {
		l.fail(n, "%s %.80q: %v", what, n.Value, err)
	}
	return normal, err == nil
}

// entries never returns nil, which as an allowlist would constrain nothing.
func (l *loader) entries(n *node, what string, normalize normalizer) []string {
	list, label := make([]string, 0, len(n.Content)), what+" entry"
	for _, element := range l.elements(n, what) {
		if normal, ok := l.entry(element, label, normalize); ok {
			list = append(list, normal)
		}
	}
	return list
}

// flag reads a member that is true or false in any of YAML's spellings, quoted or not. Absent and null are
// false, but a blank is a mistake, which must not switch a safeguard off.
func (l *loader) flag(parent *node, name string) bool {
	n := member(parent, name)
	if n == nil || isNull(n) && n.Value != "" {
		return false
	}
	set, ok := yamltree.Bool(n)
	if !ok {
		l.fail(n, "%s must be true or false, not %s", name, describe(n))
	}
	return set
}

// count reads a whole decimal number from 1 to most, quoted or not: 60, "60", 60.0, 1e6 or 1_000.
func (l *loader) count(n *node, what string, most int64) int64 {
	value, err := strconv.ParseFloat(strings.TrimSpace(n.Value), 64)
	if n.Kind != scalar || err != nil || value != math.Trunc(value) || value < 1 || value > float64(most) {
		l.fail(n, "%s must be a whole number from 1 to %d, not %s", what, most, describe(n))
		return 1
	}
	if whole, fraction, _ := strings.Cut(n.Value, "."); fraction == "000" && len(whole) <= 3 {
		l.fail(n, "%s %s could mean %s or %s000; write it without the dot", what, n.Value, whole, whole)
	}
	return int64(value)
}
