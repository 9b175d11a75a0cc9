package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// redirects reads a statement's redirections, and returns its standard input.
func (r *reader) redirects(statement *syntax.Stmt, s *state, in stream) stream {
	for _, redirect := range statement.Redirs {
		if redirect.N != nil && !isDescriptor(redirect.N.Value) {
			r.refuse("shells differ on a descriptor that is not one digit; use 0 to 9")
		}
		both := redirect.Op == syntax.RdrAll || redirect.Op == syntax.AppAll
		if both && statement.Cmd != nil && statement.Cmd.End().After(redirect.Pos()) {
			r.refuse("words follow '&>', where sh starts a new command; put the redirection last")
		}
		data := r.redirect(redirect, s)
		if descriptor(redirect) == "0" {
			in = data
		}
	}
	return in
}

func (r *reader) redirect(redirect *syntax.Redirect, s *state) stream {
	switch redirect.Op { //nolint:exhaustive // The others open a file.
	case syntax.Hdoc, syntax.DashHdoc:
		return r.hereDocument(redirect, s)
	case syntax.WordHdoc:
		word := r.expandOne(redirect.Word, s)
		return stream{text: word.text + "\n", hasText: word.readable()}
	}
	if substitution, ok := redirect.Word.Parts[0].(*syntax.ProcSubst); ok && len(redirect.Word.Parts) == 1 {
		return stream{names: r.processSubstitution(substitution, *s).names}
	}
	for _, target := range r.expand(redirect.Word, s) {
		r.redirectTo(target, redirect, s.folder)
	}
	return stream{}
}

func (r *reader) redirectTo(target value, redirect *syntax.Redirect, folder string) {
	duplicates := redirect.Op == syntax.DplIn || redirect.Op == syntax.DplOut
	isOutput := descriptor(redirect) == "1" || descriptor(redirect) == "2"
	switch {
	case duplicates && target.exact() && (target.text == "-" || isDescriptor(strings.TrimSuffix(target.text, "-"))):
		if isOutput && target.text != "1" && target.text != "2" {
			r.changes.outputMoved = true
		}
	case strings.HasPrefix(target.text, "/dev/tcp/"), strings.HasPrefix(target.text, "/dev/udp/"):
		host, port, _ := strings.Cut(target.text[len("/dev/tcp/"):], "/")
		target.text = "tcp://" + host + ":" + port
		target.lead = 0
		r.address(target, Send, folder)
	case redirect.Op == syntax.RdrInOut, redirect.Op == syntax.RdrIn && isOutput:
		r.file(target, folder, Effect{Kind: ReadFile})
		r.file(target, folder, Effect{Kind: WriteFile})
	case redirect.Op == syntax.RdrIn, redirect.Op == syntax.DplIn:
		r.file(target, folder, Effect{Kind: ReadFile})
	default:
		r.file(target, folder, Effect{Kind: WriteFile})
	}
}

func descriptor(redirect *syntax.Redirect) string {
	switch {
	case redirect.N != nil:
		return redirect.N.Value
	case redirect.Op.String()[0] == '<':
		return "0"
	}
	return "1"
}

func isDescriptor(text string) bool { return len(text) == 1 && '0' <= text[0] && text[0] <= '9' }

// changesOutput reports whether the redirection may take from, or add to, what the command prints.
func changesOutput(redirect *syntax.Redirect) bool {
	return descriptor(redirect) != "0" && (descriptor(redirect) != "2" || redirect.Word.Lit() != "/dev/null")
}

func (r *reader) hereDocument(redirect *syntax.Redirect, s *state) stream {
	written := r.textOf(redirect.Word)
	delimiter := strings.Trim(strings.TrimPrefix(written, `\`), `'"`)
	quoted := delimiter != written
	if delimiter == "" || len(redirect.Word.Parts) != 1 || strings.ContainsAny(delimiter, "\\\n\t$`\"'") {
		r.refuse("a here-document needs a plain delimiter, as in <<'EOF'")
	}
	if redirect.Hdoc == nil {
		return stream{hasText: true}
	}
	body := r.textOf(redirect.Hdoc)
	if redirect.ClosePos.IsValid() {
		body = r.between(redirect.Hdoc.Pos(), redirect.ClosePos)
	}
	if !r.spend(len(body)) {
		return stream{}
	}
	if endsEarly(body, delimiter, quoted, redirect.Op == syntax.DashHdoc) {
		r.refuse("a shell could end the here-document before its last line; choose a delimiter that starts no line of it")
	}
	// The tabs that <<- removes are not followed, so its text stays unknown.
	keepsText := redirect.Op == syntax.Hdoc || !strings.Contains(body, "\t")
	if quoted {
		return stream{text: body, hasText: keepsText}
	}
	f := fields{joined: true}
	r.quotedParts(&f, redirect.Hdoc.Parts, "$`\\", s)
	word := f.one()
	return stream{text: word.text, hasText: keepsText && word.readable()}
}

// endsEarly reports whether a line of the body ends the document for a shell, though it did not for the parser.
func endsEarly(body, delimiter string, quoted, stripsTabs bool) bool {
	if !quoted && strings.Contains(body, "\\\n") && endsEarly(strings.ReplaceAll(body, "\\\n", ""), delimiter, true, stripsTabs) {
		return true
	}
	for line := range strings.Lines(body) {
		if stripsTabs {
			line = strings.TrimLeft(line, "\t")
		}
		// Within a substitution, bash also ends it at a line that goes on to a closing bracket.
		if rest, ok := strings.CutPrefix(line, delimiter); ok && (rest == "\n" || strings.ContainsAny(rest, ")`")) {
			return true
		}
	}
	return false
}
