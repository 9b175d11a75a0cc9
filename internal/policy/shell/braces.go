package shell

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// braces returns the parts of each word that braces make of one. The work left bounds their number.
func (r *reader) braces(word *syntax.Word) [][]syntax.WordPart {
	split := &syntax.Word{Parts: slices.Clone(word.Parts)}
	for _, part := range word.Parts {
		if literal, ok := part.(*syntax.Lit); ok && !r.spend(stepWork*strings.Count(literal.Value, "{")) {
			return [][]syntax.WordPart{word.Parts}
		}
	}
	if !syntax.SplitBraces(split) {
		return [][]syntax.WordPart{word.Parts}
	}
	r.needBash(r.textOf(word))
	words := r.alternatives(split.Parts)
	for i, parts := range words {
		words[i] = r.joinLiterals(parts)
	}
	return words
}

func (r *reader) alternatives(parts []syntax.WordPart) [][]syntax.WordPart {
	if !r.enter() {
		return nil
	}
	defer r.leave()
	words := [][]syntax.WordPart{nil}
	for _, part := range parts {
		endings := [][]syntax.WordPart{{part}}
		if brace, ok := part.(*syntax.BraceExp); ok {
			endings = r.choices(brace)
		}
		var longer [][]syntax.WordPart
		for _, start := range words {
			for _, ending := range endings {
				if !r.spend(stepWork + 16*(len(start)+len(ending))) {
					return nil
				}
				longer = append(longer, slices.Concat(start, ending))
			}
		}
		words = longer
	}
	return words
}

func (r *reader) choices(brace *syntax.BraceExp) (choices [][]syntax.WordPart) {
	if !brace.Sequence {
		for _, element := range brace.Elems {
			choices = append(choices, r.alternatives(element.Parts)...)
		}
		return choices
	}
	for _, text := range r.sequence(brace.Elems) {
		choices = append(choices, []syntax.WordPart{&syntax.Lit{Value: text}})
	}
	return choices
}

// sequence expands {1..9}, {01..10..2} and {a..f}.
func (r *reader) sequence(elements []*syntax.Word) (items []string) {
	first, last := elements[0].Lit(), elements[1].Lit()
	from, fromErr := strconv.ParseInt(first, 10, 32)
	to, toErr := strconv.ParseInt(last, 10, 32)
	step, format := int64(1), "%d"
	if len(elements) > 2 {
		step, _ = strconv.ParseInt(strings.TrimLeft(elements[2].Lit(), "+-"), 10, 32)
	}
	isPadded := func(text string) bool { return len(text) > 1 && text[0] == '0' }
	switch {
	case len(first) == 1 && len(last) == 1 && fromErr != nil && toErr != nil && (first[0] < 'a') == (last[0] < 'a'):
		from, to = int64(first[0]), int64(last[0])
		format = "%c"
	case fromErr != nil || toErr != nil || strings.ContainsAny(first+last, "+-") || len(first+last) > 20:
		r.refuse("a sequence in braces must run between small numbers with no sign, or letters of one case")
		return []string{first}
	case isPadded(first) || isPadded(last):
		format = "%0" + strconv.Itoa(max(len(first), len(last))) + "d"
	}
	step = max(step, 1)
	if to < from {
		step = -step
	}
	for n := from; min(from, to) <= n && n <= max(from, to) && r.spend(stepWork); n += step {
		items = append(items, fmt.Sprintf(format, n))
	}
	return items
}

// joinLiterals joins the text on both sides of a brace, as the shell does before it looks for ~ and $.
func (r *reader) joinLiterals(parts []syntax.WordPart) (joined []syntax.WordPart) {
	var text strings.Builder
	afterName := false
	for i, part := range parts {
		literal, ok := part.(*syntax.Lit)
		if !ok {
			parameter, isParameter := part.(*syntax.ParamExp)
			afterName = isParameter && parameter.Short
			joined = append(joined, part)
			continue
		}
		if !r.spend(len(literal.Value)) {
			return nil
		}
		text.WriteString(literal.Value)
		if i+1 < len(parts) && isLiteral(parts[i+1]) {
			continue
		}
		if strings.Contains(text.String(), "$") || afterName && text.Len() > 0 && syntax.ValidName("_"+text.String()[:1]) {
			r.refuse("braces build the name of a variable; write ${NAME}, or quote the braces")
		}
		joined = append(joined, &syntax.Lit{Value: text.String()})
		text.Reset()
	}
	return joined
}

func isLiteral(part syntax.WordPart) bool {
	_, ok := part.(*syntax.Lit)
	return ok
}
