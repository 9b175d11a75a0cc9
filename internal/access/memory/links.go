package memory

import (
	"net/netip"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/publicsuffix"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

var (
	// privateEndings are the last labels of host names that no registry lists.
	privateEndings = []string{"example", "test", "invalid", "localhost", "local", "internal", "onion", "lan", "corp"}
	// fileEndings are top-level domains that, at the end of a path, are a file's extension.
	fileEndings = []string{"py", "md", "sh", "rs", "pl", "pm", "cc", "so", "tf", "mk", "ml", "ps", "in", "zip", "mov", "java"}
	// bareSchemes make a link without two slashes.
	bareSchemes = []string{"http", "https", "mailto", "tel", "sms", "data", "javascript"}
)

// Links returns every link anywhere in the arguments. A link has a scheme or "www.", or is a bare host name.
func Links(arguments jsontree.Value) (links []string) {
	eachText(arguments, func(text string) {
		if !strings.ContainsAny(text, ".:") {
			return
		}
		for run := range strings.FieldsFuncSeq(text, endsLink) {
			links = appendLinks(links, run)
		}
	})
	return links
}

func endsLink(r rune) bool { return unicode.IsSpace(r) || r == '<' || r == '>' || r == '"' || r == '`' }

func inHostName(r rune) bool {
	if r < utf8.RuneSelf {
		return isSchemeCharacter(r) && r != '+' || r == '.' || r == '_'
	}
	return (unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)) && !endsWordsUnspaced(r)
}

// appendLinks finds the links in a run of text that has no spaces.
func appendLinks(links []string, run string) []string {
	for at := 0; at < len(run); {
		length := strings.IndexFunc(run[at:], func(r rune) bool { return !inHostName(r) })
		if length < 0 {
			length = len(run) - at
		}
		if length == 0 {
			_, size := utf8.DecodeRuneInString(run[at:])
			at += size
			continue
		}
		name, after := run[at:at+length], run[at+length:]
		if isScheme(name, after) || isHost(run[:at], name, after) {
			length += linkTail(after)
			links = append(links, strings.TrimRight(strings.TrimLeft(run[at:at+length], "._-"), ".,;:!?'*_"))
		}
		at += length
	}
	return links
}

func isScheme(name, after string) bool {
	rest, hasColon := strings.CutPrefix(after, ":")
	if !hasColon || rest == "" {
		return false
	}
	return len(rest) > len("//") && strings.HasPrefix(rest, "//") || slices.Contains(bareSchemes, strings.ToLower(name))
}

// isHost is false for both halves of a mail address, which sends nothing anywhere by being written down.
func isHost(before, name, after string) bool {
	name = strings.ToLower(strings.Trim(name, "._-"))
	dot := strings.LastIndexByte(name, '.')
	if dot < 0 || strings.HasPrefix(after, "@") && strings.Contains(after[:min(len(after), 256)], ".") {
		return false
	}
	if local, isAddress := strings.CutSuffix(before, "@"); isAddress {
		last, _ := utf8.DecodeLastRuneInString(local)
		if inHostName(last) && !hasPath(after) {
			return false
		}
	}
	ending := name[dot+1:]
	if strings.HasSuffix(before, "/") && !strings.HasSuffix(before, "//") && slices.Contains(fileEndings, ending) {
		return false
	}
	if _, err := netip.ParseAddr(name); err == nil || strings.HasPrefix(name, "www.") || slices.Contains(privateEndings, ending) {
		return true
	}
	// A private suffix such as github.io has a dot, and an ending that is not listed has none.
	suffix, listed := publicsuffix.PublicSuffix(name)
	return listed || strings.Contains(suffix, ".") || strings.ContainsFunc(ending, func(r rune) bool { return r >= utf8.RuneSelf })
}

// hasPath reports whether a port, a path or a query follows a host name.
func hasPath(after string) bool {
	return len(after) > 1 && strings.ContainsRune(`/\?#:`, rune(after[0]))
}

// linkTail returns how much of what follows a scheme or a host belongs to the link.
func linkTail(after string) int {
	if !hasPath(after) {
		return 0
	}
	// What looks like the link's end may be a user's name, with the real host after it.
	authority := strings.TrimLeft(after, ":/")
	if end := strings.IndexAny(authority, "/?#@"); end >= 0 && authority[end] == '@' {
		return len(after)
	}
	depth := 0
	for i, r := range after {
		switch r {
		case '(', '[':
			depth++
		case ')', ']':
			depth--
		}
		// Text that goes on after the bracket could be part of the link, unless it is Markdown's own "](".
		if depth < 0 && (strings.HasPrefix(after[i:], "](") || strings.Trim(after[i:], ")].,;:!?'*_") == "") {
			return i
		}
	}
	return len(after)
}
