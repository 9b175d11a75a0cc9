package script

import (
	"errors"
	"slices"
	"strings"
)

var (
	errAwkRuns   = errors.New("the awk program runs a command or chooses its own input (system, '|', '@', ARGV); do that in the shell")
	errAwkFile   = errors.New("the awk program opens a file whose name it computes; redirect in the shell, or give one quoted name")
	errAwkEnv    = errors.New("the awk program reads the environment, which may hold credentials; pass a value with -v")
	errAwkSyntax = errors.New("the awk program is not valid, or has a '/' that versions of awk read in different ways")
)

// Awk returns the files that an awk program names. It fails for one that runs commands or computes a file's name.
func Awk(text string) (Files, error) {
	s := awkScanner{scanner: scanner{text: text}}
	tokens, err := s.tokens()
	if err != nil {
		return Files{}, err
	}
	var files Files
	// printDepth is the depth of brackets at the print statement that is open, or -1.
	depth, printDepth := 0, -1
	inGetline := false
	for i, token := range tokens {
		switch token {
		case "system", "|", "@", "ARGV", "SYMTAB", "extension":
			return files, errAwkRuns
		case "ENVIRON":
			return files, errAwkEnv
		case "(", "[":
			depth++
		case ")", "]":
			depth--
		case "print", "printf":
			printDepth = depth
		case "getline":
			inGetline = true
		case ";", "\n", "{", "}":
			printDepth = -1
			inGetline = false
		case ">", ">>":
			if printDepth >= 0 && depth <= printDepth {
				files.Writes, err = appendAwkFile(files.Writes, tokens[i+1:])
			}
		case "<":
			if inGetline {
				files.Reads, err = appendAwkFile(files.Reads, tokens[i+1:])
			}
		}
		if err != nil {
			return files, err
		}
	}
	return files, nil
}

// appendAwkFile accepts one plain string. gawk opens a connection for a name under /inet.
func appendAwkFile(names, tokens []string) ([]string, error) {
	if len(tokens) == 0 || tokens[0][0] != '"' || strings.Contains(tokens[0], `\`) || strings.HasPrefix(tokens[0], `"/inet`) {
		return names, errAwkFile
	}
	if len(tokens) > 1 && !slices.Contains([]string{";", "\n", "}", ")"}, tokens[1]) {
		return names, errAwkFile
	}
	return append(names, strings.Trim(tokens[0], `"`)), nil
}

type awkScanner struct {
	scanner
	// previous is the last token, or "condition" for the bracket that closes one.
	previous string
	// conditions says of each open bracket whether it follows if, while or for.
	conditions []bool
}

func (s *awkScanner) tokens() (tokens []string, err error) {
	for s.skipSpace(); !s.done(); s.skipSpace() {
		start := s.at
		if !s.token() {
			return nil, errAwkSyntax
		}
		token := s.text[start:s.at]
		if token == "\n" && continuesLine(s.previous) {
			continue
		}
		tokens = append(tokens, token)
		s.remember(token)
	}
	return tokens, nil
}

func continuesLine(token string) bool {
	return token == "," || token == "&" || token == "||" || token == "?" || token == ":"
}

func (s *awkScanner) skipSpace() {
	for {
		s.while(isBlank)
		switch {
		case s.peek() == '#':
			s.restOfLine()
		case strings.HasPrefix(s.text[s.at:], "\\\n"):
			s.at += 2
		default:
			return
		}
	}
}

func (s *awkScanner) remember(token string) {
	last := len(s.conditions) - 1
	switch {
	case token == "(":
		s.conditions = append(s.conditions, s.previous == "if" || s.previous == "while" || s.previous == "for")
	case token == ")" && last >= 0:
		if s.conditions[last] {
			token = "condition"
		}
		s.conditions = s.conditions[:last]
	}
	s.previous = token
}

func (s *awkScanner) token() bool {
	switch c := s.next(); {
	case c == '"':
		return s.delimited('"')
	case c == '/':
		return s.slash()
	case isDigit(c):
		// A name may follow a number with no space between them, as in 1system("x").
		s.while(func(c byte) bool { return isDigit(c) || c == '.' })
		if s.accept('e') || s.accept('E') {
			return s.while(isDigit) != "" || s.accept('-') || s.accept('+')
		}
		return !isNamePart(s.peek())
	case isNamePart(c):
		s.while(isNamePart)
	case c == '|', c == '>', c == '+', c == '-':
		s.accept(c)
	case c == '\\', c < ' ' && c != '\n', c >= 0x7f:
		return false
	}
	return true
}

// slash passes over a regular expression, unless the slash divides.
func (s *awkScanner) slash() bool {
	switch s.previous {
	case "++", "--", "length", "getline", "condition", "case", "$":
		return false
	case "", "print", "printf", "return", "else", "do", "in", "exit":
	default:
		last := s.previous[len(s.previous)-1]
		endsRegexp := last == '/' && len(s.previous) > 1
		if isNamePart(last) || endsRegexp || strings.IndexByte(`)]".`, last) >= 0 {
			return true
		}
	}
	// Some versions end the expression at a slash between brackets, and some let a backslash escape a bracket.
	plain, start := s.scanner, s.at
	if !s.regexp('/') || !plain.delimited('/') {
		return false
	}
	return plain.at == s.at && bracketsClose(s.text[start:s.at]) || plain.at < s.at && !mayHideCode(s.text[plain.at:])
}

// bracketsClose reports whether every bracket is closed also where a backslash escapes within brackets.
func bracketsClose(expression string) bool {
	open := false
	for i := 0; i < len(expression); i++ {
		switch expression[i] {
		case '\\':
			i++
		case '[':
			open = true
		case ']':
			open = false
		}
	}
	return !open
}

// mayHideCode reports whether text, however it is split into tokens, could run a command or open a file.
func mayHideCode(text string) bool {
	const longestLook = 1024
	return len(text) > longestLook || strings.ContainsAny(text, "|@<>") ||
		strings.Contains(text, "system") || strings.Contains(text, "ARGV") || strings.Contains(text, "SYMTAB")
}
