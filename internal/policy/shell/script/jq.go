package script

import (
	"errors"
	"regexp"
	"strings"
)

var (
	errJQModule = errors.New("the jq filter loads a module or a file; pass files as arguments")
	errJQEnv    = errors.New("the jq filter may read the environment, which may hold credentials; pass a value with --arg")
)

// jqEnvironment matches env and $ENV, but not the field .env or the string "env". jq 1.6 allows space after a '$'.
var jqEnvironment = regexp.MustCompile(`(^|[^.\w"$])env\b|\$[\s#](?s:.*)ENV\b|\$ENV\b`)

// JQ fails for a filter that loads files or reads the environment. Directives can only stand at the start of a filter.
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
	if jqEnvironment.MatchString(text) {
		return errJQEnv
	}
	return nil
}
