// Package surface lists what users may rely on: the exported Go API, the command line and the routes.
// Each item is one line, written so that a change that can break a user changes the line, and an
// addition that cannot only adds one.
package surface

import (
	"slices"
	"strings"
)

const heading = "# What every later version keeps. `make record-surface` writes this file; see docs/compatibility.md.\n"

// Record returns the text of the recorded list.
func Record(items []string) string {
	return heading + strings.Join(slices.Compact(slices.Sorted(slices.Values(items))), "\n") + "\n"
}

// Broken returns the items of a recorded list that are no longer among items.
func Broken(recorded string, items []string) (broken []string) {
	for line := range strings.Lines(recorded) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' && !slices.Contains(items, line) {
			broken = append(broken, line)
		}
	}
	return broken
}
