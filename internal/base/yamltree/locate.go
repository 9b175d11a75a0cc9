package yamltree

import (
	"slices"
	"sort"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

const (
	// maxReparsed bounds the bytes that a Reader parses again to find where its files' syntax errors are.
	maxReparsed = 16 << 20
	// maxSuspects is how many lines are tried, from the one at which the parser gave up backwards.
	maxSuspects = 40
)

// locator finds the line of a syntax error. The parser names the line where the enclosing block
// began, and notices some mistakes only lines later, so the locator looks for the edit that mends the file.
type locator struct {
	*Reader
	lines []string
	// shapes counts the lines by their indentation, alone and with their first word.
	shapes map[shape]int
}

type shape struct {
	indent int
	word   string
}

// repair is a line as it may have been meant. The likeliest has the highest score.
type repair struct {
	line, hint string
	score      int
}

// locate returns the line at fault, and a clause that says what to do if that is known. Named is the parser's line.
func (r *Reader) locate(text string, fault error, named int) (line int, hint string) {
	l := locator{Reader: r, lines: slices.Collect(strings.Lines(text)), shapes: map[shape]int{}}
	named = max(min(named, len(l.lines)), 1)
	// The parser gave up at the end of the shortest part that fails as the whole does.
	stopped := named + sort.Search(len(l.lines)-named, func(i int) bool {
		tried, err := l.try(l.lines[:named+i])
		return !tried || err != nil && err.Error() == fault.Error()
	})
	if r.reparsed > maxReparsed {
		return named, ""
	}
	for _, line := range l.lines {
		if indent, content := splitIndent(line); content != "" {
			l.shapes[shape{indent, ""}]++
			l.shapes[shape{indent, firstWord(content)}]++
		}
	}
	line, best := stopped, repair{score: -1 << 20}
	for _, at := range l.suspects(stopped) {
		for _, candidate := range l.repairs(l.lines[at]) {
			if candidate.score > best.score && l.mends(at, candidate.line) {
				line, best = at+1, candidate
			}
		}
	}
	return line, best.hint
}

func (l locator) try(lines []string) (tried bool, err error) {
	if l.reparsed > maxReparsed {
		return false, nil
	}
	text := strings.Join(lines, "")
	l.reparsed += len(text)
	_, err = decodeYAML([]byte(text))
	return true, err
}

func (l locator) mends(at int, line string) bool {
	written := l.lines[at]
	l.lines[at] = line + "\n"
	tried, err := l.try(l.lines)
	l.lines[at] = written
	return tried && err == nil
}

// suspects returns the indexes of the last lines with content, from line stopped backwards.
func (l locator) suspects(stopped int) (indexes []int) {
	for at := min(stopped, len(l.lines)) - 1; at >= 0 && len(indexes) < maxSuspects; at-- {
		if _, content := splitIndent(l.lines[at]); content != "" {
			indexes = append(indexes, at)
		}
	}
	return indexes
}

var (
	// lineHead is the dash and the key that a line starts with.
	lineHead     = lazyregexp.New(`^(- +)*([\w.-]+: +)?`)
	keyNoColon   = lazyregexp.New(`^((?:- +)*[\w.-]+)(?::(\S)| +([^ :])|$)`)
	dashNoSpace  = lazyregexp.New(`^-([^\s-])`)
	singleQuoted = lazyregexp.New(`(^|[\s\[{,])'|'($|[\s\]},])`)
)

// A line that is wrong in itself outscores any that is only indented unlike the others.
const (
	unbalancedScore = 100
	unspacedScore   = 50
)

func (l locator) repairs(line string) (repairs []repair) {
	indent, content := splitIndent(line)
	add := func(indent int, content, hint string, score int) {
		repairs = append(repairs, repair{strings.Repeat(" ", indent) + content, hint, score})
	}
	if what := unbalanced(content); what != "" {
		hint := "; a " + what + " on this line lacks its partner"
		add(indent, lineHead.FindString(content)+"x", hint, unbalancedScore)
		add(indent, lineHead.FindString(content)+"x,", hint, unbalancedScore)
	}
	if dashNoSpace.MatchString(content) {
		add(indent, "- "+content[1:], "; put a space after the dash", unspacedScore)
	}
	if keyNoColon.MatchString(content) {
		// After a dash, only the same key on another line tells a key from a list's entry.
		keyed := keyNoColon.ReplaceAllString(content, "$1: $2$3")
		if !strings.HasPrefix(content, "-") || l.shapes[shape{indent, firstWord(keyed)}] > 0 {
			add(indent, keyed, "; a key needs a colon and a space after it", unspacedScore)
		}
	}
	word := firstWord(content)
	present := l.usual(indent, word, 1)
	for _, shift := range []int{-1, 1, -2, 2, -3, 3, -4, 4, -indent} {
		if other := indent + shift; other >= 0 && shift != 0 {
			add(other, content, "; check this line's indentation", l.usual(other, word, 0)-present)
		}
	}
	if indent >= 2 {
		add(indent-2, "- "+content, "; this line may lack its dash", l.usual(indent-2, "- "+word, 0)-present-1)
	}
	return repairs
}

// usual scores an indentation by how common it is in the file. own is 1 if the line itself is among those counted.
func (l locator) usual(indent int, word string, own int) (score int) {
	if l.shapes[shape{indent, word}] > own {
		score += 4
	}
	if l.shapes[shape{indent, ""}] > own {
		score += 2
	}
	if indent%2 == 0 {
		score += 3
	}
	return score
}

// splitIndent returns no content for a comment.
func splitIndent(line string) (indent int, content string) {
	content = strings.TrimLeft(line, " ")
	indent = len(line) - len(content)
	if strings.HasPrefix(content, "#") {
		return indent, ""
	}
	return indent, strings.TrimSpace(content)
}

// firstWord is a line's key with any dash before it, or the dash alone.
func firstWord(content string) string {
	if key, _, found := strings.Cut(content+" ", ": "); found {
		return key
	}
	word, _, _ := strings.Cut(content, " ")
	return word
}

func unbalanced(content string) string {
	content, _, _ = strings.Cut(content, " #")
	count := func(mark string) int { return strings.Count(content, mark) }
	switch {
	case count("[") != count("]"), count("{") != count("}"):
		return "bracket"
	case (count(`"`)-count(`\"`))%2 == 1, count("'")%2 == 1 && singleQuoted.MatchString(content):
		return "quote"
	}
	return ""
}
