package resource

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// literalWord removes a word's quotes. It fails for a word whose value the shell computes,
// and for $'…' and $"…", which bash and sh read differently.
func literalWord(word *syntax.Word) (string, bool) {
	var text strings.Builder
	for _, part := range word.Parts {
		switch part := part.(type) {
		case *syntax.Lit:
			if !appendUnescaped(&text, part.Value, false) {
				return "", false
			}
		case *syntax.SglQuoted:
			if part.Dollar {
				return "", false
			}
			text.WriteString(part.Value)
		case *syntax.DblQuoted:
			if part.Dollar || !appendQuoted(&text, part.Parts) {
				return "", false
			}
		default:
			return "", false
		}
	}
	return text.String(), true
}

func appendQuoted(text *strings.Builder, parts []syntax.WordPart) bool {
	for _, part := range parts {
		if literal, ok := part.(*syntax.Lit); !ok || !appendUnescaped(text, literal.Value, true) {
			return false
		}
	}
	return true
}

// appendUnescaped refuses any '$' or '`' that a shell could expand, whatever the parser made of it.
func appendUnescaped(text *strings.Builder, literal string, quoted bool) bool {
	for i := 0; i < len(literal); i++ {
		c := literal[i]
		switch {
		case c == '`', c == '$' && !endsDollar(literal[i+1:]):
			return false
		case c != '\\':
		case i+1 == len(literal):
			return false
		case literal[i+1] == '\n':
			i++
			continue
		case !quoted || strings.IndexByte("$`\"\\", literal[i+1]) >= 0:
			i++
		}
		text.WriteByte(literal[i])
	}
	return true
}

// endsDollar reports whether a '$' before rest is plain text, as in "5$ each" or "^a$|^b$".
func endsDollar(rest string) bool {
	return rest == "" || strings.IndexByte(" \t\n|/.,:;)'%=+^", rest[0]) >= 0
}
