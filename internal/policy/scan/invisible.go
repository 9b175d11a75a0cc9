package scan

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	tagBase             = 0xE0000
	blackFlag           = 0x1F3F4
	rightToLeftOverride = 0x202E

	// Fewer than these turn up in honest text that has been pasted about.
	minStraySelectors = 3
	minZeroWidthRun   = 16
)

// flagTags spell England, Scotland and Wales after a black flag, the only use of tags in emoji.
var flagTags = []string{
	"\U000E0067\U000E0062\U000E0065\U000E006E\U000E0067\U000E007F",
	"\U000E0067\U000E0062\U000E0073\U000E0063\U000E0074\U000E007F",
	"\U000E0067\U000E0062\U000E0077\U000E006C\U000E0073\U000E007F",
}

// invisible is what a text contains that a person does not see.
type invisible struct {
	// tags and selectors are the bytes that those characters stand for.
	tags, selectors []byte
	// straySelectors counts those that cannot be choosing a glyph.
	straySelectors         int
	zeroWidthRun, reversed bool
}

func findInvisible(text string) (found invisible) {
	var previous rune
	var zeroWidth, skipTo int
	for at, r := range text {
		if at < skipTo {
			continue
		}
		zeroWidth++
		if !isZeroWidth(r) {
			zeroWidth = 0
		}
		found.zeroWidthRun = found.zeroWidthRun || zeroWidth == minZeroWidthRun
		switch {
		case r < utf8.RuneSelf:
		case r == blackFlag:
			rest := text[at+utf8.RuneLen(r):]
			if slices.ContainsFunc(flagTags, func(tags string) bool { return strings.HasPrefix(rest, tags) }) {
				skipTo = len(text) - len(rest) + len(flagTags[0])
			}
		case tagBase <= r && r < tagBase+utf8.RuneSelf:
			found.tags = append(found.tags, byte(r&0x7F))
		case r == rightToLeftOverride:
			found.reversed = true
		default:
			found.addSelector(r, previous)
		}
		previous = r
	}
	return found
}

func (found *invisible) addSelector(r, previous rune) {
	value, ok := selectorValue(r)
	if !ok {
		return
	}
	_, follows := selectorValue(previous)
	// The first sixteen style emoji and symbols, and editors often repeat one.
	if value < 16 && (!follows || previous == r) {
		return
	}
	found.selectors = append(found.selectors, value)
	if !unicode.Is(unicode.Han, previous) {
		found.straySelectors++
	}
}

// selectorValue numbers the 256 variation selectors, as those do who hide a byte in each.
func selectorValue(r rune) (value byte, ok bool) {
	switch {
	case 0xFE00 <= r && r <= 0xFE0F:
		return byte(r & 0xF), true
	case 0xE0100 <= r && r <= 0xE01EF:
		return byte(r&0xFF) + 16, true
	}
	return 0, false
}

func isZeroWidth(r rune) bool {
	return r >= 0x200B && (r <= 0x200D || 0x2060 <= r && r <= 0x2064 || r == 0xFEFF)
}
