package resource

import (
	"errors"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

const (
	// maxCommands bounds the commands of one call.
	maxCommands = 10_000
	// maxBrokenScripts bounds the scripts of one call that the parser gives up on, which cost it the most.
	maxBrokenScripts = 4
)

var (
	errEnv         = errors.New("'env' is set beside it, and variables can change what a program runs")
	errArgsType    = errors.New("'args' beside it is not one list of strings")
	errArgsBeside  = errors.New("'args' can only follow one plain command")
	errVectorType  = errors.New("a command given as a list must hold only strings")
	errManyCommand = errors.New("the call has more than 10,000 commands")
)

// siblings are the members beside a command that change what runs.
type siblings struct {
	args    []string
	badArgs bool
	env     bool
	// argsTaken keeps one long list from being copied onto many commands.
	argsTaken bool
}

func findSiblings(object jsontree.Value) *siblings {
	found := &siblings{}
	for name, member := range object.Members() {
		switch {
		case !member.IsSet() || member.IsEmpty():
		case strings.EqualFold(name, "env"):
			found.env = true
		case strings.EqualFold(name, "args"):
			args, ok := jsontree.Texts(member)
			found.badArgs = found.badArgs || !ok || found.args != nil
			found.args = args
		}
	}
	return found
}

func (b *siblings) withoutArgs() *siblings { return &siblings{env: b.env} }

func (s *search) addVector(list jsontree.Value, beside *siblings) error {
	words, ok := jsontree.Texts(list)
	if !ok {
		return errVectorType
	}
	if !s.inspects {
		return s.addCommands([][]string{words}, beside)
	}
	if len(beside.args) > 0 && beside.argsTaken {
		return errArgsBeside
	}
	return s.keep(Script{Vector: append(append([]string{}, words...), beside.args...)}, beside)
}

func (s *search) addScript(text string, beside *siblings) error {
	if len(s.Commands) >= maxCommands {
		return errManyCommand
	}
	if s.Unreadable[Command] != "" {
		// What follows is read only for the deny list, and broken shell can be slow to parse.
		s.scriptAfterFault += len(text)
		if s.scriptAfterFault > maxScript || s.brokenScripts >= maxBrokenScripts {
			return errLongScript
		}
	}
	parsed, err := readScript(text)
	if errors.Is(err, errDeepScript) || errors.Is(err, errSyntax) {
		s.brokenScripts++
	}
	if err == nil && len(beside.args) > 0 && !parsed.openEnded {
		err = errArgsBeside
	}
	if err != nil {
		// The deny list still gets to see the commands that could be read.
		_ = s.addCommands(parsed.commands, &siblings{})
		return err
	}
	return s.addCommands(parsed.commands, beside)
}

func (s *search) addCommands(commands [][]string, beside *siblings) error {
	if len(s.Commands)+len(commands) > maxCommands {
		return errManyCommand
	}
	if len(commands) == 0 {
		return errEmpty
	}
	if len(beside.args) > 0 && beside.argsTaken {
		return errArgsBeside
	}
	beside.argsTaken = true
	for _, words := range commands {
		if len(words) == 0 || words[0] == "" {
			return errEmpty
		}
		words = append(words, beside.args...)
		if slices.ContainsFunc(words, func(word string) bool { return strings.Contains(word, "\x00") }) {
			return errNUL
		}
		s.Commands = append(s.Commands, words)
	}
	return beside.err()
}

// err says why the siblings make a command unreadable, if they do.
func (b *siblings) err() error {
	switch {
	case b.badArgs:
		return errArgsType
	case b.env:
		return errEnv
	}
	return nil
}
