package mask

import "strings"

const (
	// minKeyLine is the length from which a run of Base64 is taken for a line of a key.
	minKeyLine = 40
	// maxKeyGap is how much may stand between two lines of a key: a file's name, a line number, or the key's headers.
	maxKeyGap = 400
)

// matchPrivateKey finds a key in the armour of PEM, OpenSSH or OpenPGP, also one whose end is cut off.
// What stands between its lines stays, unless that is only white space.
func matchPrivateKey(v *view, _ *rule) {
	headerEnd, ok := v.skipArmour(v.anchor, "-----BEGIN ")
	if !ok {
		return
	}
	lines := v.keyLines(headerEnd)
	if len(lines) == 0 {
		return
	}
	v.mask(v.anchor, headerEnd, "private-key")
	end := headerEnd
	for _, line := range lines {
		if v.skip(end, isSpace) < line.start {
			v.mask(line.start, line.end, "private-key")
			v.found[len(v.found)-1].continues = true
		}
		end = line.end
		v.found[len(v.found)-1].end = v.offset + end
	}
}

// skipArmour returns the end of a private key's first or last line.
func (v *view) skipArmour(at int, opening string) (end int, ok bool) {
	start, ok := v.skipText(at, opening)
	if !ok {
		return at, false
	}
	end = v.skip(start, func(c rune) bool { return isUpperOrDigit(c) || c == ' ' })
	if !strings.Contains(v.read(start, end), "PRIVATE KEY") {
		return at, false
	}
	return v.skipText(end, "-----")
}

// keyLines returns the lines after a key's header, with the footer. It returns none unless one has a key's length.
func (v *view) keyLines(at int) []span {
	var lines []span
	// certain counts the lines up to the last long one. The short ones after it are the key's only if its footer follows.
	certain := 0
	for limit := at + maxKeyGap; at < limit && v.peek(at) != endOfText; {
		if end, ok := v.skipArmour(at, "-----END "); ok && certain > 0 {
			return append(lines, span{start: at, end: end})
		}
		if _, another := v.skipText(at, "-----BEGIN "); another {
			break
		}
		end := v.skip(at, isBase64)
		if end == at {
			_, at = v.char(at)
			continue
		}
		switch run := v.read(at, end); {
		case isJSONLiteral(run):
		case len(run) >= minKeyLine:
			lines = append(lines, span{start: at, end: end})
			certain = len(lines)
			limit = end + maxKeyGap
		case certain > 0 && v.endsKeyLine(end):
			lines = append(lines, span{start: at, end: end})
		}
		at = end
	}
	return lines[:certain]
}

func (v *view) endsKeyLine(at int) bool {
	at = v.skip(at, isBlank)
	_, beforeFooter := v.skipText(at, "-----END ")
	return beforeFooter || isLineEnd(v.peek(at)) || isQuote(v.peek(at))
}

// isJSONLiteral reports whether a run of Base64 could stand outside a string, where a marker would break the JSON.
func isJSONLiteral(run string) bool {
	return run == "true" || run == "false" || run == "null" || strings.Trim(run, "0123456789eE+") == ""
}
