package pattern

import "strings"

// unlimited is the reach of an entry that can look at any part of a resource.
const unlimited = 1 << 30

// Reach is how many segments of a path, and how many words of a command, some allowlist entries can look at.
// An entry covers all below a path and all that follows a command's words, so the rest cannot change a verdict.
type Reach struct {
	segments, words int
	// starred has bit n set if some entry's nth segment is a star, and literal if some entry's is anything else.
	starred, literal uint64
}

// LeastReach is the reach of no entries.
func LeastReach() Reach { return Reach{segments: 1, words: 1} }

// FullReach cuts nothing off.
func FullReach() Reach { return Reach{segments: unlimited, words: unlimited} }

// AddPath extends the reach to that of an entry of a path_allowlist.
func (r *Reach) AddPath(entry string) {
	if strings.Contains(strings.TrimSuffix(entry, "/**"), "**") {
		r.segments = unlimited
	}
	n := 0
	for segment := range strings.SplitSeq(entry, "/") {
		if segment == "*" || segment == "**" {
			r.starred |= 1 << n
		} else {
			r.literal |= 1 << n
		}
		r.segments = max(r.segments, n)
		n++
	}
}

// AddCommand extends the reach to that of an entry of a command_allowlist.
func (r *Reach) AddCommand(entry string) { r.words = max(r.words, strings.Count(entry, " ")+1) }

// AddSubcommands extends the reach to that of a subcommand_allowlist.
func (r *Reach) AddSubcommands() { r.words = max(r.words, 2) }

// Path cuts off the segments that are out of reach. It also replaces each segment that only stars look at,
// such as the user in /home/*/work.
func (r *Reach) Path(path string) string {
	// Entries that are only a folder's name look at nothing after it, so all files of a workspace share an answer.
	if (r.starred|r.literal)>>1 == 0 && strings.HasPrefix(path, "${") {
		return before(path, "/")
	}
	path = firstSegments(path, r.segments)
	hidden := r.starred &^ r.literal
	if hidden == 0 || r.segments == unlimited {
		return path
	}
	segments := strings.Split(path, "/")
	for n, segment := range segments {
		if hidden&(1<<n) != 0 && segment != "" {
			segments[n] = "*"
		}
	}
	return strings.Join(segments, "/")
}

func firstSegments(path string, count int) string {
	for i := range len(path) {
		if path[i] != '/' {
			continue
		}
		if count == 0 {
			return path[:i]
		}
		count--
	}
	return path
}

// Command cuts off the words that are out of reach.
func (r *Reach) Command(argv []string) []string { return argv[:min(len(argv), r.words)] }
