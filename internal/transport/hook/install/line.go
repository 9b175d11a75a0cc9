package install

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// lastWords follow every failure, because Codex and Gemini CLI run the call after one that is silent.
	lastWords = "Refused by the pdp hook. If it gave no reason, pdp is missing or has crashed."
	// marker ends our line, and tells it from the user's own hooks. It must never change.
	marker = "pdp-hook"
	// orElse starts a shell of its own, since Codex runs the line in the user's, and fish has no braces.
	orElse = " || /bin/sh -c "
)

// shellLine turns every failure of the command into the one signal that blocks in all agents.
// It tests the program's size first, because a shell takes an empty file for a script that succeeds.
func shellLine(command []string) (string, error) {
	if len(command) == 0 || !path.IsAbs(command[0]) {
		return "", errors.New("the hook's program needs an absolute path, since an agent runs it in any folder")
	}
	for _, word := range command {
		if !utf8.ValidString(word) || strings.ContainsFunc(word, unicode.IsControl) {
			return "", fmt.Errorf("the hook's command cannot hold %q: it has a control character or is not UTF-8", word)
		}
	}
	block := quote(`echo "` + lastWords + `" >&2; exit 2`)
	return "test -s " + quote(command[0]) + " && " + CommandLine(command...) + orElse + block + " " + marker, nil
}

// CommandLine spells a command for a shell.
func CommandLine(command ...string) string {
	words := make([]string, len(command))
	for i, word := range command {
		words[i] = quote(word)
	}
	return strings.Join(words, " ")
}

func isOurLine(line string) bool {
	return strings.Contains(line, orElse) && strings.HasSuffix(line, " "+marker)
}

const plainCharacters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_./:-"

// escapes step outside the quotes. Fish reads a backslash inside them, and agents expand $NAME before any shell does.
var escapes = strings.NewReplacer(`'`, `'\''`, `\`, `'\\'`, `$`, `'\$'`)

func quote(word string) string {
	if word != "" && strings.Trim(word, plainCharacters) == "" {
		return word
	}
	return "'" + escapes.Replace(word) + "'"
}
