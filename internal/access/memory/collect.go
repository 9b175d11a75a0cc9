package memory

import (
	"net/url"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

const (
	// maxPhrase is the most words that share a digest. A longer value is vouched for if each run of so many words is.
	maxPhrase = 3
	// maxShortField is the length up to which a field counts as a value, and not as prose.
	maxShortField = 80
	// maxWeakField is a length beyond which no field is a short number or a common word.
	maxWeakField = 20
	// maxEchoWords bounds the arguments of a call whose result can vouch.
	maxEchoWords = 1 << 16
)

// collector gathers the digests of what a text vouches for, until its lists are full.
type collector struct {
	hasher hasher
	// suspects are the words that the session itself may have put into the text.
	suspects      digestSet
	values, prose digestSet
	// fieldsRead has the short fields that need no second reading.
	fieldsRead digestSet
	// proseLeft and fieldsLeft are how many more words are read as phrases. They bound the work on a large result.
	proseLeft, fieldsLeft int
}

func newCollector(h hasher, suspects digestSet) *collector {
	return &collector{
		hasher:     h,
		suspects:   suspects,
		proseLeft:  capacities[Prose] / maxPhrase,
		fieldsLeft: capacities[Values],
	}
}

// task returns the digests of a task, with those last that a full list should keep longest.
func (h hasher) task(text string) []digest {
	c := newCollector(h, digestSet{})
	c.proseLeft = capacities[Tasks] / maxPhrase
	c.readField(text)
	return slices.Concat(c.prose.list, c.values.list)
}

func (c *collector) isFull() bool { return len(c.values.list) >= capacities[Values] }

// readField reads a text that is all of a field.
func (c *collector) readField(text string) {
	if len(text) > maxShortField {
		c.readText(text, &c.prose, &c.proseLeft)
		return
	}
	// A table repeats its values.
	whole := c.hasher.word(text)
	if c.fieldsRead.has(whole) {
		return
	}
	if len(c.fieldsRead.list) < capacities[Values] {
		c.fieldsRead.add(whole)
	}
	if c.fieldsLeft > 0 && len(text) <= maxWeakField {
		c.readWeakField(text)
	}
	c.readText(text, &c.values, &c.fieldsLeft)
}

func (c *collector) readWeakField(text string) {
	words := wordsOf(text)
	if len(words) == 0 || !isWeak(words) {
		return
	}
	if digests := c.hasher.words(words); !c.allSuspect(digests) {
		c.values.add(c.hasher.field(digests))
	}
}

func (h hasher) words(words []string) []digest {
	digests := make([]digest, len(words))
	for i, word := range words {
		digests[i] = h.word(word)
	}
	return digests
}

func (c *collector) allSuspect(words []digest) bool {
	return !slices.ContainsFunc(words, func(word digest) bool { return !c.suspects.has(word) })
}

// readText adds each word and phrase to a set while there are words left. After that it takes only distinctive words.
func (c *collector) readText(text string, phrases *digestSet, left *int) {
	recent := make([]digest, 0, maxPhrase)
	for !c.isFull() {
		word, classes, rest := nextWord(text)
		if word == "" {
			return
		}
		text = rest
		distinctive := isDistinctive(word, classes)
		if *left <= 0 && !distinctive {
			continue
		}
		into := phrases
		if distinctive {
			into = &c.values
		}
		d := c.readWord(normalize(word, classes), classes, into)
		if *left <= 0 {
			continue
		}
		*left--
		if len(recent) == maxPhrase {
			recent = slices.Delete(recent, 0, 1)
		}
		recent = append(recent, d)
		for start := range len(recent) - 1 {
			if !c.allSuspect(recent[start:]) {
				phrases.add(c.hasher.phrase(recent[start:]))
			}
		}
	}
}

// isDistinctive does not take a sentence's full stop for part of its last word.
func isDistinctive(word string, classes uint8) bool {
	if classes&distinguishes == 0 || len(word) < minCharacters {
		return false
	}
	for i := range len(word) {
		if byteClasses[word[i]] == distinguishes {
			return i < len(word)-1 || word[i] != '.'
		}
	}
	return false
}

func (c *collector) readWord(word string, classes uint8, into *digestSet) digest {
	d := c.hasher.word(word)
	if c.suspects.has(d) || into.has(d) {
		return d
	}
	into.add(d)
	innerWords(word, classes, func(inner string) {
		if d := c.hasher.word(inner); !c.suspects.has(d) {
			into.add(d)
		}
	})
	return d
}

// wordsIn returns the words of a call's arguments, and the parts of them that a tool might answer with.
// It stops at limit, and is then not complete.
func (h hasher) wordsIn(arguments jsontree.Value, limit int) (words digestSet, complete bool) {
	add := func(word string) { words.add(h.word(word)) }
	read := func(text string) {
		for len(words.list) < limit {
			word, classes, rest := nextWord(text)
			if word == "" {
				return
			}
			text = rest
			word = normalize(word, classes)
			add(word)
			innerWords(word, classes, add)
			partsOf(word, add)
		}
	}
	eachText(arguments, func(text string) {
		read(text)
		if decoded, err := url.QueryUnescape(text); err == nil && decoded != text {
			read(decoded)
		}
	})
	return words, len(words.list) < limit
}

// partsOf visits the steps of a path, the values of a query, and the two halves of an address.
func partsOf(word string, visit func(string)) {
	const all = `?&#=/\:@'*`
	if !strings.ContainsAny(word, all) {
		return
	}
	for _, separators := range [...]string{`?&#=`, `?&#=/\:`, all} {
		if !strings.ContainsAny(word, separators) {
			continue
		}
		for part := range strings.FieldsFuncSeq(word, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
			visit(normalize(part, distinguishes))
		}
	}
}

// eachText visits every key, string and number of a value, also those of JSON that is written inside a string.
func eachText(value jsontree.Value, visit func(string)) {
	switch value.Kind() {
	case jsontree.Number:
		visit(value.Raw())
	case jsontree.String:
		text := value.Text()
		if inner, ok := parseContainer(text); ok {
			eachText(inner, visit)
		} else {
			visit(text)
		}
	case jsontree.Array:
		for element := range value.Elements() {
			eachText(element, visit)
		}
	case jsontree.Object:
		for key, member := range value.Members() {
			visit(key)
			eachText(member, visit)
		}
	}
}

// parseContainer reads a text that is a JSON object or list.
func parseContainer(text string) (jsontree.Value, bool) {
	text = strings.TrimLeft(text, " \t\r\n")
	if text == "" || text[0] != '{' && text[0] != '[' {
		return jsontree.Value{}, false
	}
	value, err := jsontree.Parse(text)
	return value, err == nil
}
