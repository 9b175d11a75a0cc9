package resource

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"mvdan.cc/sh/v3/syntax"

	"github.com/seal-pdp/seal-pdp/seal"
)

// maxScript is the longest argument that Linux passes to `sh -c`.
const maxScript = 128 << 10

var (
	errLongScript = errors.New("it is longer than 128 KiB")
	errDeepScript = errors.New("it is nested too deeply")
	errSyntax     = errors.New("it is not valid shell")
	errReturn     = errors.New("it holds a carriage return, which shells read in different ways")
	errSplit      = errors.New("a line is continued straight after '$', '<' or '>', which shells read in different ways")
	errComment    = errors.New("a comment ends in a backslash, which shells read in different ways")
	errControl    = errors.New("it uses a control structure, a function or a declaration")
	errAssignment = errors.New("it assigns a variable")
	errExpansion  = errors.New("it uses substitution or variable expansion; put literal text in single quotes")
	errGlobName   = errors.New("the name of a program holds a wildcard or braces")
	errRedirect   = errors.New("it redirects to or from a file other than /dev/null")
	errHereDoc    = errors.New("a here-document needs a plain delimiter in quotes, as in <<'EOF'")
	errAfterBoth  = errors.New("words follow '&>', where sh starts a new command")
)

// script is shell text reduced to the commands that it runs.
type script struct {
	commands [][]string
	// openEnded is set when words appended to the text would be arguments of its only command.
	openEnded bool
	err       error
}

var shellParsers = sync.Pool{New: func() any { return syntax.NewParser(syntax.KeepComments(true)) }}

// readScript returns, even with an error, the commands that it could read.
func readScript(text string) (script, error) {
	switch {
	case len(text) > maxScript:
		return script{}, errLongScript
	case strings.Contains(text, "\x00"):
		return script{}, errNUL
	case strings.Contains(text, "\r"):
		return script{}, errReturn
	case strings.Contains(text, "$\\\n"), strings.Contains(text, "<\\\n"), strings.Contains(text, ">\\\n"):
		return script{}, errSplit
	}
	parser, _ := shellParsers.Get().(*syntax.Parser)
	file, err := parser.Parse(&shallowReader{rest: text}, "")
	shellParsers.Put(parser)
	if errors.Is(err, errDeepScript) {
		return script{}, errDeepScript
	} else if err != nil {
		return script{}, fmt.Errorf("%w: %s", errSyntax, seal.Quote(err.Error()))
	}
	var s script
	s.comments(file.Last)
	s.statements(file.Stmts)
	if len(file.Stmts) == 1 && len(file.Stmts[0].Redirs) == 0 {
		call, plain := file.Stmts[0].Cmd.(*syntax.CallExpr)
		s.openEnded = plain && strings.Trim(text[min(call.End().Offset(), uint(len(text))):], " \t") == ""
	}
	return s, s.err
}

func (s *script) refuse(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *script) comments(comments []syntax.Comment) {
	for _, comment := range comments {
		if strings.HasSuffix(strings.TrimSuffix(comment.Text, "\n"), `\`) {
			s.refuse(errComment)
		}
	}
}

// statements walks with a stack of its own, since `a && b && …` nests as deep as it is long.
func (s *script) statements(list []*syntax.Stmt) {
	for _, first := range list {
		for pending := []*syntax.Stmt{first}; len(pending) > 0; {
			statement := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			s.comments(statement.Comments)
			for _, redirect := range statement.Redirs {
				s.refuse(checkRedirect(redirect, statement.Cmd))
			}
			switch command := statement.Cmd.(type) {
			case *syntax.CallExpr:
				s.refuse(s.call(command))
			case *syntax.BinaryCmd:
				pending = append(pending, command.Y, command.X)
			case *syntax.Subshell:
				s.comments(command.Last)
				s.statements(command.Stmts)
			case *syntax.Block:
				s.comments(command.Last)
				s.statements(command.Stmts)
			default:
				s.refuse(errControl)
			}
		}
	}
}

// call keeps the words before the first that it cannot read, so that the deny list sees the program.
func (s *script) call(call *syntax.CallExpr) (err error) {
	words := make([]string, 0, len(call.Args))
	for _, word := range call.Args {
		text, literal := literalWord(word)
		if !literal {
			err = errExpansion
			break
		}
		words = append(words, text)
	}
	if len(words) > 0 {
		s.commands = append(s.commands, words)
		if words[0] != "[" && strings.ContainsAny(words[0], "*?[{") {
			return errGlobName
		}
	}
	if len(call.Assigns) > 0 {
		return errAssignment
	}
	return err
}

func checkRedirect(redirect *syntax.Redirect, command syntax.Command) error {
	target, literal := literalWord(redirect.Word)
	if !literal {
		return errExpansion
	}
	if redirect.N != nil && !isDescriptor(redirect.N.Value) {
		return errRedirect
	}
	switch redirect.Op { //nolint:exhaustive // Any other operator opens a file.
	case syntax.Hdoc, syntax.DashHdoc:
		return checkHereDocument(redirect, target)
	case syntax.WordHdoc:
		return nil
	case syntax.DplIn, syntax.DplOut:
		if target == "-" || isDescriptor(target) {
			return nil
		}
	case syntax.RdrAll, syntax.AppAll:
		if command != nil && command.End().Offset() > redirect.Pos().Offset() {
			return errAfterBoth
		}
	}
	if target != "/dev/null" {
		return errRedirect
	}
	return nil
}

// isDescriptor accepts one digit: sh reads more as a word of the command.
func isDescriptor(text string) bool { return len(text) == 1 && '0' <= text[0] && text[0] <= '9' }

func checkHereDocument(redirect *syntax.Redirect, delimiter string) error {
	if len(redirect.Word.Parts) != 1 || delimiter == "" || strings.ContainsAny(delimiter, "\\\n\t$`\"") {
		return errHereDoc
	}
	if bare, ok := redirect.Word.Parts[0].(*syntax.Lit); ok && bare.Value != `\`+delimiter {
		return errHereDoc
	}
	if redirect.Hdoc == nil {
		return nil
	}
	// A shell ends the document at the first such line; so must the parser have.
	for line := range strings.Lines(redirect.Hdoc.Lit()) {
		if redirect.Op == syntax.DashHdoc {
			line = strings.TrimLeft(line, "\t")
		}
		if strings.TrimSuffix(line, "\n") == delimiter {
			return errHereDoc
		}
	}
	return nil
}
