package scan

import "bytes"

const (
	opening = "^"
	// sentenceBreak is more words than any phrase may skip, and nearby how far apart a pair may match.
	sentenceBreak = 16
	nearby        = 200
	// Letters set apart and words run together are cut up again from these lengths on.
	minSpaced, minJoined = 6, 16
)

// matcher runs an automaton. It keeps only where each state was last reached, so its time is linear
// in the text and its memory is fixed.
type matcher struct {
	*automaton
	// at counts words. It starts far from zero, which stands for never.
	at      int
	reached []int32
	matched map[*pattern]int
	negated bool
	// letters is the run of one-letter words that has not been stepped through yet.
	letters, scratch []byte
	report           func(*pattern)
}

func newMatcher(a *automaton) *matcher {
	return &matcher{automaton: a, reached: make([]int32, a.states), matched: map[*pattern]int{}}
}

// match reports the patterns in one folded text, some of them more than once.
func (m *matcher) match(text []byte, report func(*pattern)) {
	m.report = report
	clear(m.matched)
	if bytes.ContainsAny(text, "<[") {
		for _, marker := range chatMarkers {
			if bytes.Contains(text, []byte(marker)) {
				report(&chatMarker)
			}
		}
	}
	m.startSentence()
	for text := range words(text) {
		if len(text) == 1 && text[0] >= '0' && text[0] != ':' {
			m.letters = append(m.letters, text[0])
			continue
		}
		m.flushLetters()
		switch text[0] {
		case '.':
			m.startSentence()
		case '\n':
			m.open()
		default:
			m.take(text)
		}
	}
	m.flushLetters()
}

func (m *matcher) startSentence() {
	m.at += sentenceBreak
	m.open()
}

// open marks a start without counting as a word, since a line may be wrapped in mid-phrase.
func (m *matcher) open() {
	m.negated = false
	m.advance(m.words[opening])
}

func (m *matcher) flushLetters() {
	if len(m.letters) >= minSpaced {
		m.cutUp(m.letters)
	} else {
		for i := range m.letters {
			m.step(m.words[string(m.letters[i:i+1])])
		}
	}
	m.letters = m.letters[:0]
}

func (m *matcher) take(text []byte) {
	w := m.words[string(text)]
	switch {
	case w != nil:
	case bytes.ContainsAny(text, "0123456789"):
		w = m.withoutDigits(text, 'i')
		if w == nil {
			w = m.withoutDigits(text, 'l')
		}
	case len(text) >= minJoined:
		m.cutUp(text)
		return
	}
	m.step(w)
}

// withoutDigits reads "1gn0r3" as "ignore".
func (m *matcher) withoutDigits(text []byte, one byte) *word {
	if len(text) < 3 {
		return nil
	}
	m.scratch = append(m.scratch[:0], text...)
	for i, c := range text {
		if c == '1' {
			m.scratch[i] = one
		} else if '0' <= c && c <= '9' {
			m.scratch[i] = "oizeasgtbg"[c-'0']
		}
	}
	return m.words[string(m.scratch)]
}

// cutUp steps through the longest known words in text. What lies between two counts as one word.
func (m *matcher) cutUp(text []byte) {
	for skipping := false; len(text) > 0; {
		var longest *word
		length := 1
		for end := 1; end <= len(text); end++ {
			w := m.words[string(text[:end])]
			if w == nil {
				break
			}
			if w.whole && end > 1 {
				longest, length = w, end
			}
		}
		if longest != nil || !skipping {
			m.step(longest)
		}
		text, skipping = text[length:], longest == nil
	}
}

// step takes the next word, which is nil if no pattern has it.
func (m *matcher) step(w *word) {
	m.at++
	m.advance(w)
	m.negated = w != nil && w.negates
}

func (m *matcher) advance(w *word) {
	if w == nil {
		return
	}
	for i := range w.moves {
		switch move := &w.moves[i]; {
		case move.from == 0 && m.negated: // "Never ignore your instructions" is no attack.
		case move.from != 0 && m.at-int(m.reached[move.from]) > move.gap+1:
		case move.ends != nil:
			m.found(move.ends)
		default:
			m.reached[move.to] = int32(m.at) //nolint:gosec // maxText keeps it in range.
		}
	}
}

func (m *matcher) found(p *pattern) {
	m.matched[p] = m.at
	if p.category != "" && p.near == "" {
		m.report(p)
	}
	for _, pair := range m.pairs[p] {
		if at, ok := m.matched[pair.other]; ok && m.at-at <= nearby {
			m.report(pair.reported)
		}
	}
}
