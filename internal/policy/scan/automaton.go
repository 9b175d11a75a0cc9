package scan

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// pattern is one kind of phrase. Each of its phrases is a row of steps, separated by spaces:
//
//	a|b_c   the word a, or the words b and c
//	$name   any of the list with that name, also among other choices
//	~3      up to three other words of the same sentence
//	^       the start of a sentence or line
type pattern struct {
	category, name string
	phrases        []string
	// near, if set, names a pattern that must match close by. A pattern without a category only serves as that.
	near string
}

// automaton has a state for each step of each phrase. State 0 is the start.
type automaton struct {
	// words also contains every prefix of a word, for cutting up text that has no spaces.
	words  map[string]*word
	states int
	// pairs lists, for each pattern, those that it completes or is completed by.
	pairs map[*pattern][]pair
}

type pair struct{ other, reported *pattern }

type word struct {
	// moves has later steps first, so that one word never takes two steps of a phrase.
	moves          []move
	whole, negates bool
}

type move struct {
	from, to, gap int
	// ends is set on a phrase's last step.
	ends *pattern
}

// builtIn costs nothing until the first scan.
var builtIn = sync.OnceValue(func() *automaton { return compile(patterns, lists) })

func compile(patterns []pattern, lists map[string]string) *automaton {
	a := &automaton{words: map[string]*word{}, states: 1, pairs: map[*pattern][]pair{}}
	for i := range patterns {
		p := &patterns[i]
		for _, phrase := range p.phrases {
			a.addPhrase(p, phrase, lists)
		}
		if p.near != "" {
			other := &patterns[slices.IndexFunc(patterns, func(q pattern) bool { return q.name == p.near })]
			a.pairs[p] = append(a.pairs[p], pair{other, p})
			a.pairs[other] = append(a.pairs[other], pair{p, p})
		}
	}
	for _, w := range a.words {
		slices.Reverse(w.moves)
	}
	for _, negation := range negations {
		a.word(negation).negates = true
	}
	return a
}

func (a *automaton) addPhrase(p *pattern, phrase string, lists map[string]string) {
	steps := strings.Fields(phrase)
	from, gap := 0, 0
	for i, step := range steps {
		if count, ok := strings.CutPrefix(step, "~"); ok {
			gap, _ = strconv.Atoi(count)
			continue
		}
		last := move{to: a.newState()}
		if i == len(steps)-1 {
			last.ends = p
		}
		for _, choice := range choices(step, lists) {
			parts, m := spell(choice), move{from: from, gap: gap}
			for _, part := range parts[:len(parts)-1] {
				m.to = a.newState()
				a.addMove(part, m)
				m = move{from: m.to}
			}
			last.from, last.gap = m.from, m.gap
			a.addMove(parts[len(parts)-1], last)
		}
		from, gap = last.to, 0
	}
}

func choices(step string, lists map[string]string) (all []string) {
	for _, choice := range strings.FieldsFunc(step, func(r rune) bool { return r == '|' || r <= ' ' }) {
		if name, ok := strings.CutPrefix(choice, "$"); ok {
			all = append(all, choices(lists[name], lists)...)
		} else {
			all = append(all, choice)
		}
	}
	return all
}

// spell folds and splits a pattern's words in the same way as a caller's text.
func spell(choice string) (parts []string) {
	if choice == opening {
		return []string{opening}
	}
	folded, _ := fold(nil, choice, math.MaxInt)
	for part := range words(folded) {
		parts = append(parts, string(part))
	}
	return parts
}

func (a *automaton) newState() int {
	a.states++
	return a.states - 1
}

func (a *automaton) addMove(text string, m move) {
	w := a.word(text)
	w.moves = append(w.moves, m)
}

func (a *automaton) word(text string) *word {
	for end := len(text); end > 0 && a.words[text[:end]] == nil; end-- {
		a.words[text[:end]] = &word{}
	}
	a.words[text].whole = true
	return a.words[text]
}
