package rego

import (
	"slices"
	"sort"
	"strings"
)

// prefixIndex finds, by binary search, the entries of a list whose literal is a prefix of a text.
type prefixIndex []prefixNode // sorted by literal

type prefixNode struct {
	literal string
	entries []int
	// shorter is the node with the longest literal that starts this one, or -1.
	shorter int
}

func newPrefixIndex(literals []string) (index prefixIndex) {
	entries := map[string][]int{}
	for i, literal := range literals {
		entries[literal] = append(entries[literal], i)
	}
	for _, literal := range slices.Compact(slices.Sorted(slices.Values(literals))) {
		index = append(index, prefixNode{literal, entries[literal], index.longest(literal, len(index)-1)})
	}
	return index
}

// longest returns the node with the longest literal that is a prefix of text, or -1.
// The search begins at from, the last node that does not sort after text.
func (index prefixIndex) longest(text string, from int) int {
	for from >= 0 && !strings.HasPrefix(text, index[from].literal) {
		from = index[from].shorter
	}
	return from
}

// appendStarting appends the entries whose literal is a prefix of text, in no order.
func (index prefixIndex) appendStarting(found []int, text string) []int {
	last := sort.Search(len(index), func(i int) bool { return index[i].literal > text }) - 1
	for at := index.longest(text, last); at >= 0; at = index[at].shorter {
		found = append(found, index[at].entries...)
	}
	return found
}
