// Package surface lists what users may rely on: the exported Go API, the command line and the routes.
// Each item is one line, written so that a change that can break a user changes the line, and an
// addition that cannot only adds one.
package surface

import (
	"slices"
	"strings"
)

// Record returns the recorded list with items added. It takes no line out.
func Record(recorded string, items []string) string {
	all := slices.Concat(itemsOf(recorded), items)
	slices.Sort(all)
	var comments strings.Builder
	for line := range strings.Lines(recorded) {
		if strings.HasPrefix(line, "#") {
			comments.WriteString(line)
		}
	}
	return comments.String() + strings.Join(slices.Compact(all), "\n") + "\n"
}

// Broken returns the items of a recorded list that items do not keep.
func Broken(recorded string, items []string) []string {
	return slices.DeleteFunc(itemsOf(recorded), func(promised string) bool {
		return slices.ContainsFunc(items, func(item string) bool { return item == promised || requiresLess(item, promised) })
	})
}

func itemsOf(recorded string) (items []string) {
	for line := range strings.Lines(recorded) {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			items = append(items, line)
		}
	}
	return items
}

// requiresLess reports whether item is the promised command with fewer required flags, which breaks no caller.
func requiresLess(item, promised string) bool {
	if !strings.HasPrefix(item, "command ") {
		return false
	}
	now, before := strings.Split(item, " --"), strings.Split(promised, " --")
	return now[0] == before[0] && !slices.ContainsFunc(now, func(flag string) bool { return !slices.Contains(before, flag) })
}
