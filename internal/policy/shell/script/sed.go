package script

import (
	"errors"
	"strings"
)

var (
	errSedRuns   = errors.New("sed's 'e' runs a command; run that command directly")
	errSedSyntax = errors.New("the sed script is not valid; check its delimiters, and end each inserted line but the last with '\\'")
)

// Sed returns the files that a GNU sed script names. It fails for one that runs commands or is not valid.
func Sed(text string) (Files, error) {
	s := sedScanner{scanner: scanner{text: text}}
	for {
		s.while(func(c byte) bool { return isBlank(c) || c == '\n' || c == ';' })
		if s.done() {
			return s.files, nil
		}
		if !s.addresses() {
			return s.files, errSedSyntax
		}
		if err := s.command(); err != nil {
			return s.files, err
		}
	}
}

type sedScanner struct {
	scanner
	files Files
}

func (s *sedScanner) addresses() bool {
	if !s.address() {
		return false
	}
	s.while(isBlank)
	if s.accept(',') && !s.address() {
		return false
	}
	s.while(func(c byte) bool { return isBlank(c) || c == '!' })
	return true
}

func (s *sedScanner) address() bool {
	s.while(isBlank)
	delimiter := byte('/')
	if s.accept('\\') {
		delimiter = s.next()
	} else if !s.accept('/') {
		s.while(func(c byte) bool { return isDigit(c) || c == '$' || c == '~' || c == '+' })
		return true
	}
	if !isSedDelimiter(delimiter) || !s.regexp(delimiter) {
		return false
	}
	s.while(func(c byte) bool { return isBlank(c) || c == 'I' || c == 'M' })
	return true
}

// isSedDelimiter leaves out the characters that versions of sed treat in different ways.
func isSedDelimiter(c byte) bool { return c < 0x80 && c != 0 && strings.IndexByte("\n\\[]", c) < 0 }

func (s *sedScanner) command() error {
	switch s.next() {
	case '{', '}', '=', 'd', 'D', 'F', 'g', 'G', 'h', 'H', 'n', 'N', 'p', 'P', 'x', 'z':
	case 'l', 'q', 'Q':
		s.while(isBlank)
		s.while(isDigit)
	case '#':
		s.restOfLine()
	case ':', 'b', 't', 'T', 'v':
		s.while(isBlank)
		s.while(func(c byte) bool { return !isBlank(c) && strings.IndexByte("\n\r\v\f;}#", c) < 0 })
	case 'a', 'i', 'c':
		s.insertedText()
	case 'r', 'R':
		s.files.Reads = append(s.files.Reads, s.fileName())
	case 'w', 'W':
		s.files.Writes = append(s.files.Writes, s.fileName())
	case 'y':
		delimiter := s.next()
		if !isSedDelimiter(delimiter) || !s.delimited(delimiter) {
			return errSedSyntax
		}
		if !s.delimited(delimiter) {
			return errSedSyntax
		}
	case 's':
		return s.substitution()
	case 'e':
		return errSedRuns
	default:
		return errSedSyntax
	}
	return nil
}

func (s *sedScanner) insertedText() {
	s.while(isBlank)
	// The character after a leading backslash is taken as it is, even another backslash.
	if s.accept('\\') {
		s.next()
	}
	for !s.done() {
		switch s.next() {
		case '\\':
			s.next()
		case '\n':
			return
		}
	}
}

func (s *sedScanner) fileName() string {
	s.while(isBlank)
	return s.restOfLine()
}

func (s *sedScanner) substitution() error {
	delimiter := s.next()
	if !isSedDelimiter(delimiter) || !s.regexp(delimiter) || !s.delimited(delimiter) {
		return errSedSyntax
	}
	s.while(func(c byte) bool { return isDigit(c) || isBlank(c) || strings.IndexByte("gpiImM", c) >= 0 })
	switch s.peek() {
	case 'e':
		return errSedRuns
	case 'w':
		s.next()
		s.files.Writes = append(s.files.Writes, s.fileName())
	case 0, '\n', ';', '}', '#':
	default:
		return errSedSyntax
	}
	return nil
}
