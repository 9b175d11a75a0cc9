package shell

import (
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

func (r *reader) expandAll(words []*syntax.Word, s *state) (values []value) {
	for _, word := range words {
		values = append(values, r.expand(word, s)...)
	}
	return values
}

// expand returns the words that the shell makes of one: by braces, ~, variables, substitutions, splitting and globs.
func (r *reader) expand(word *syntax.Word, s *state) (values []value) {
	for _, parts := range r.braces(word) {
		var f fields
		r.parts(&f, parts, s)
		f.end()
		for _, v := range f.done {
			if !r.spend(stepWork) {
				return []value{unknown("")}
			}
			if v.pattern != "" && v.many && r.Disk != nil {
				values = append(values, r.glob(v, s.folder)...)
			} else {
				values = append(values, v)
			}
		}
	}
	return values
}

// expandOne is expand where the shell makes exactly one word, as in an assignment.
func (r *reader) expandOne(word *syntax.Word, s *state) value {
	f := fields{joined: true}
	if word != nil {
		r.parts(&f, word.Parts, s)
	}
	return f.one()
}

func (r *reader) parts(f *fields, parts []syntax.WordPart, s *state) {
	for i, part := range parts {
		switch part := part.(type) {
		case *syntax.Lit:
			r.literal(f, part.Value, i == 0, i == len(parts)-1, s)
		case *syntax.SglQuoted:
			if part.Dollar {
				r.add(f, r.ansiQuoted(part.Value), true)
			} else {
				r.add(f, value{text: part.Value}, true)
			}
		case *syntax.DblQuoted:
			if len(part.Parts) == 0 {
				f.quoted("")
			}
			r.quotedParts(f, part.Parts, "$`\\\"", s)
		default:
			r.computed(f, part, false, s)
		}
	}
}

func (r *reader) add(f *fields, v value, quoted bool) {
	words := 0
	if !quoted {
		words = strings.Count(v.text, " ") + strings.Count(v.text, "\t") + strings.Count(v.text, "\n")
	}
	if !r.spend(stepWork/4 + stepWork*words + len(v.text) + len(v.pattern)) {
		v = unknown("")
	}
	f.add(v, quoted)
}

// quotedParts reads the inside of double quotes or of a here-document, where a backslash escapes only escapable.
func (r *reader) quotedParts(f *fields, parts []syntax.WordPart, escapable string, s *state) {
	for _, part := range parts {
		if literal, ok := part.(*syntax.Lit); ok {
			r.add(f, value{text: unescape(literal.Value, escapable)}, true)
		} else {
			r.computed(f, part, true, s)
		}
	}
}

func unescape(literal, escapable string) string {
	var text strings.Builder
	for i := 0; i < len(literal); i++ {
		if literal[i] == '\\' && i+1 < len(literal) {
			if literal[i+1] == '\n' {
				i++
				continue
			}
			if strings.IndexByte(escapable, literal[i+1]) >= 0 {
				i++
			}
		}
		text.WriteByte(literal[i])
	}
	return text.String()
}

// literal reads unquoted text. A tilde counts at the start of a word, and in an assignment after '=' or ':'.
func (r *reader) literal(f *fields, text string, first, last bool, s *state) {
	if !r.spend(len(text)) {
		return
	}
	name, _, hasValue := strings.Cut(text, "=")
	assigns := f.joined || first && hasValue && syntax.ValidName(name)
	for at := 0; at < len(text); {
		afterName := first && !f.joined && at == len(name)+1
		mayBeTilde := at == 0 && first || assigns && at > 0 && (afterName || text[at-1] == ':')
		switch {
		case text[at] == '~' && mayBeTilde:
			at += r.tilde(f, text[at:], assigns, last, s)
		case text[at] == '\\' && at+1 < len(text):
			if text[at+1] != '\n' {
				f.quoted(text[at+1 : at+2])
			}
			at += 2
		default:
			f.expanded(text[at : at+1])
			at++
		}
	}
}

// tilde expands the start of text, and returns how much of it that was.
func (r *reader) tilde(f *fields, text string, assigns, last bool, s *state) int {
	end := strings.IndexAny(text, "/:")
	closed := end >= 0 && (assigns || text[end] == '/') || end < 0 && last
	if end < 0 {
		end = len(text)
	}
	switch {
	case closed && text[:end] == "~":
		r.add(f, s.scalar("HOME", "~"), true)
	case closed && text[:end] == "~+":
		r.add(f, s.scalar("PWD", "~+"), true)
	default:
		r.add(f, unknown(text[:end]), true)
	}
	return end
}

// ansiQuoted reads the inside of $'…', with its common escapes.
func (r *reader) ansiQuoted(written string) value {
	r.needBash("$'")
	var text strings.Builder
	for rest := written; rest != ""; {
		if rest[0] != '\\' {
			text.WriteByte(rest[0])
			rest = rest[1:]
			continue
		}
		c, _, tail, err := strconv.UnquoteChar(rest, '\'')
		if err != nil || c == 0 || c >= 0x80 {
			return unknown(written)
		}
		text.WriteRune(c)
		rest = tail
	}
	return value{text: text.String()}
}

// computed reads a part whose value the shell computes.
func (r *reader) computed(f *fields, part syntax.WordPart, quoted bool, s *state) {
	if !r.enter() {
		f.add(unknown(""), quoted)
		return
	}
	defer r.leave()
	switch part := part.(type) {
	case *syntax.ParamExp:
		for i, v := range r.parameter(part, s) {
			if i > 0 && f.joined {
				f.quoted(" ")
			} else if i > 0 {
				f.end()
			}
			r.add(f, v, quoted)
		}
	case *syntax.CmdSubst:
		r.add(f, r.substitution(part, quoted, *s), quoted)
	case *syntax.ArithmExp:
		r.arithmetic(part.X, s)
		r.add(f, someNumber(), quoted)
	case *syntax.ProcSubst:
		r.processSubstitution(part, *s)
		r.add(f, value{text: "/dev/fd/63", pipe: true}, true)
	default:
		r.refuse("it has an extended glob, such as !(a); use plain globs or find")
		r.add(f, unknown(r.textOf(part)), quoted)
	}
}

func (r *reader) substitution(part *syntax.CmdSubst, quoted bool, s state) value {
	written := r.textOf(part)
	if part.Backquotes && r.spend(len(written)) && strings.ContainsAny(written, "\\#") || part.TempFile || part.ReplyVar {
		r.refuse("shells differ on this form of substitution; write $(…), or put literal backquotes in single quotes")
	}
	// A comment or a quote can hide the closing backquote from the parser, but not from a shell.
	if part.Backquotes && strings.Count(written, "`") != 2 {
		r.refuse("backquotes are nested or quoted; write $(…)")
	}
	output := r.list(part.Stmts, s, stream{script: r.inScript}).output
	written = cut(written, maxPart)
	switch {
	case output.line != nil && output.line.unknown:
		return value{text: written, unknown: true, number: output.line.number}
	case output.line != nil:
		return *output.line
	case output.names != nil && !quoted:
		return value{text: written, found: output.names}
	}
	return unknown(written)
}

func (r *reader) processSubstitution(part *syntax.ProcSubst, s state) stream {
	return r.list(part.Stmts, s, stream{script: r.inScript}).output
}
