package script

import (
	"errors"
	"strings"
)

var errJQModule = errors.New("the jq filter loads a module or a file; pass files as arguments")

// JQ fails for a filter that loads files. Directives can only stand at the start of a filter.
func JQ(text string) error {
	s := scanner{text: text}
	for {
		s.while(func(c byte) bool { return c <= ' ' })
		if s.peek() != '#' {
			break
		}
		// Versions of jq differ on whether these end a comment.
		if strings.ContainsAny(s.restOfLine(), "\\\r") {
			return errJQModule
		}
	}
	first := s.while(isNamePart)
	if first == "import" || first == "include" || first == "module" || strings.Contains(text, "modulemeta") {
		return errJQModule
	}
	return nil
}
