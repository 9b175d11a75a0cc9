// Package script reads the small languages that programs take as arguments (sed, awk, jq and patches), as far as
// is needed to tell which files they open and whether they run commands.
package script

// Files are the files that a script names.
type Files struct {
	Reads, Writes []string
}

// scanner is a place in a script.
type scanner struct {
	text string
	at   int
}

func (s *scanner) done() bool { return s.at >= len(s.text) }

// peek returns 0 at the end.
func (s *scanner) peek() byte {
	if s.done() {
		return 0
	}
	return s.text[s.at]
}

func (s *scanner) next() byte {
	c := s.peek()
	s.at = min(s.at+1, len(s.text))
	return c
}

func (s *scanner) accept(c byte) bool {
	if s.done() || s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) while(matches func(byte) bool) string {
	start := s.at
	for !s.done() && matches(s.peek()) {
		s.at++
	}
	return s.text[start:s.at]
}

func (s *scanner) restOfLine() string { return s.while(func(c byte) bool { return c != '\n' }) }

// delimited passes over text up to an unescaped delimiter, and reports whether there was one on the line.
func (s *scanner) delimited(delimiter byte) bool {
	for !s.done() {
		switch s.next() {
		case delimiter:
			return true
		case '\\':
			s.next()
		case '\n':
			return false
		}
	}
	return false
}

// regexp is like delimited, but a delimiter between brackets does not count.
func (s *scanner) regexp(delimiter byte) bool {
	for !s.done() {
		switch s.next() {
		case delimiter:
			return true
		case '\\':
			s.next()
		case '\n':
			return false
		case '[':
			if !s.bracket() {
				return false
			}
		}
	}
	return false
}

func (s *scanner) bracket() bool {
	s.accept('^')
	s.accept(']')
	for !s.done() {
		switch c := s.next(); {
		case c == ']':
			return true
		case c == '\n':
			return false
		case c == '[' && (s.peek() == ':' || s.peek() == '.' || s.peek() == '='):
			mark := s.next()
			s.while(func(c byte) bool { return c != mark && c != '\n' })
			if !s.accept(mark) || !s.accept(']') {
				return false
			}
		}
	}
	return false
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isNamePart(c byte) bool {
	return c == '_' || isDigit(c) || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
