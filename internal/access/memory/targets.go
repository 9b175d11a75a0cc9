package memory

import (
	"net/mail"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

// Targets returns each place that the arguments with these names send an effect to, as a tool could read them.
// A name counts in any case and at any depth.
func Targets(arguments jsontree.Value, names []string) (targets []string) {
	for element := range arguments.Elements() {
		targets = append(targets, Targets(element, names)...)
	}
	for key, member := range arguments.Members() {
		if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, key) }) {
			targets = appendTargets(targets, member)
		} else {
			targets = append(targets, Targets(member, names)...)
		}
	}
	return targets
}

func appendTargets(targets []string, value jsontree.Value) []string {
	switch value.Kind() {
	case jsontree.String:
		return append(targets, splitTarget(value.Text())...)
	case jsontree.Number, jsontree.Bool:
		return append(targets, value.Raw())
	}
	for element := range value.Elements() {
		targets = appendTargets(targets, element)
	}
	hasAddress := strings.Contains(value.Get("email").Text()+value.Get("address").Text(), "@")
	for key, member := range value.Members() {
		if strings.Contains(key, "@") {
			targets = append(targets, splitTarget(key)...)
		}
		isDisplayName := hasAddress && key == "name" && member.Kind() == jsontree.String && !strings.Contains(member.Text(), "@")
		if !isDisplayName {
			targets = appendTargets(targets, member)
		}
	}
	return targets
}

// splitTarget returns each of the values in a string that may list several.
func splitTarget(text string) (targets []string) {
	text = strings.TrimSpace(text)
	if strings.Count(text, "://") == 1 && !strings.ContainsAny(text, "@ \t\r\n") {
		return []string{text}
	}
	if strings.Contains(text, "<") {
		if addresses, ok := namedAddresses(text); ok {
			return addresses
		}
	}
	for piece := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",;\r\n", r) }) {
		piece = strings.TrimSpace(piece)
		addresses, others := addressesIn(piece)
		switch {
		case len(addresses) > 0:
			targets = append(targets, addresses...)
			if len(others) > 0 {
				targets = append(targets, strings.Join(others, " "))
			}
		case piece != "":
			targets = append(targets, piece)
		}
	}
	return targets
}

// namedAddresses reads a list such as `Ann <ann@example.com>; "Lee, Bo" <bo@example.com>`, and leaves the names out.
// An address inside a name still counts, since a careless tool would send to it.
func namedAddresses(text string) ([]string, bool) {
	list, err := mail.ParseAddressList(strings.ReplaceAll(text, ";", ","))
	if err != nil {
		return nil, false
	}
	addresses, _ := addressesIn(text)
	for _, entry := range list {
		inName, _ := addressesIn(entry.Name)
		addresses = append(append(addresses, inName...), entry.Address)
	}
	return addresses, true
}

// addressesIn sorts the words of a text into those that have an @ and the others.
func addressesIn(text string) (addresses, others []string) {
	for {
		word, _, rest := nextWord(text)
		switch {
		case word == "":
			return addresses, others
		case strings.Contains(word, "@"):
			addresses = append(addresses, word)
		default:
			others = append(others, word)
		}
		text = rest
	}
}

// IsKnown reports whether a value matches one of a context's known_targets, which are in lower case.
func IsKnown(value string, patterns []string) bool {
	if len(patterns) == 0 {
		return false
	}
	value = normalize(value, notASCII|distinguishes)
	return slices.ContainsFunc(patterns, func(known string) bool {
		return known == "*" || matchesKnown(strings.TrimRight(withoutScheme(known), "/"), value)
	})
}

// matchesKnown keeps a star from hiding another destination, as "*.example.com" would in "evil.test/.example.com".
func matchesKnown(known, value string) bool {
	knownHead, knownPath, _ := strings.Cut(known, "/")
	head, path, _ := strings.Cut(value, "/")
	if !pattern.Match(knownHead, head) || !pattern.Match(knownPath, path) {
		return false
	}
	for _, c := range "@?#\\:%!=&,;<>\"()| \t\r\n" {
		if strings.Count(head, string(c)) != strings.Count(knownHead, string(c)) {
			return false
		}
	}
	// In the path, these could start a mail address or a second link.
	for _, mark := range []string{"@", ",", ";", "://", " ", "\t", "\r", "\n"} {
		if strings.Count(path, mark) != strings.Count(knownPath, mark) {
			return false
		}
	}
	return !slices.Contains(strings.Split(pathEscapes.Replace(path), "/"), "..")
}

var pathEscapes = strings.NewReplacer("%2e", ".", "%2f", "/", `\`, "/")
