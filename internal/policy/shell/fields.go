package shell

import (
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// fields builds the words that one written word expands to.
type fields struct {
	// joined turns off splitting and globs, as in an assignment.
	joined bool
	done   []value

	// The rest is the word being built.
	text, pattern strings.Builder
	started       bool
	// wild is set once it has an unquoted character of a glob.
	wild bool
	// inexact are its parts that vary or are unknown.
	inexact []value
	// lead is the length of text at the first character of a glob, or the first inexact part.
	lead int
}

// quoted adds text that means only itself.
func (f *fields) quoted(text string) {
	f.started = true
	f.text.WriteString(text)
	if !f.wild {
		f.pattern.WriteString(disk.Escape(text))
		return
	}
	// Between brackets, '!' and '-' have a meaning too.
	for i := range len(text) {
		if strings.IndexByte(`\*?[]!^-`, text[i]) >= 0 {
			f.pattern.WriteByte('\\')
		}
		f.pattern.WriteByte(text[i])
	}
}

// bare adds text in which the characters of a glob count.
func (f *fields) bare(text string) {
	if at := strings.IndexAny(text, "*?["); at >= 0 {
		f.markLead(at)
		f.wild = true
	}
	f.started = f.started || text != ""
	f.text.WriteString(text)
	f.pattern.WriteString(text)
}

func (f *fields) markLead(more int) {
	if !f.wild && len(f.inexact) == 0 {
		f.lead = f.text.Len() + more
	}
}

// add adds the value of a variable or a substitution.
func (f *fields) add(v value, quoted bool) {
	splits := !quoted && !f.joined
	switch {
	case v.exact() && quoted:
		f.quoted(v.text)
	case v.exact() && strings.Contains(v.text, `\`) && strings.ContainsAny(v.text, "*?["):
		// Versions of bash differ on what the backslash does to the glob.
		f.add(unknown(v.text), quoted)
	case v.exact():
		f.split(v.text)
	case splits && v.pattern != "" && strings.ContainsAny(v.text, " \t\n"), splits && v.number && v.lead > 0 && v.unknown:
		f.add(unknown(v.text), quoted)
	default:
		v.many = v.many || splits && !v.pipe && v.pattern == ""
		f.markLead(v.lead)
		f.started = true
		f.inexact = append(f.inexact, v)
		f.text.WriteString(v.text)
		f.pattern.WriteString(v.pattern)
	}
}

func (f *fields) split(text string) {
	for {
		at := strings.IndexAny(text, " \t\n")
		if at < 0 || f.joined {
			break
		}
		f.expanded(text[:at])
		f.end()
		text = text[at+1:]
	}
	f.expanded(text)
}

func (f *fields) expanded(text string) {
	if strings.Contains(text, `\`) {
		f.quoted(text)
	} else {
		f.bare(text)
	}
}

// end finishes the word being built, if there is one.
func (f *fields) end() {
	if f.started {
		f.done = append(f.done, f.word())
	}
	*f = fields{joined: f.joined, done: f.done}
}

func (f *fields) word() value {
	word := value{text: f.text.String()}
	isGlob := f.wild && !f.joined && disk.HasWildcard(f.pattern.String())
	if len(f.inexact) == 1 && f.inexact[0].text == word.text {
		return f.inexact[0]
	}
	if len(f.inexact) == 0 && !isGlob {
		return word
	}
	word.lead = f.lead
	word.number = !isGlob
	word.many = isGlob
	for _, part := range f.inexact {
		word.unknown = word.unknown || part.pattern == ""
		word.number = word.number && part.number
		// A number that is joined to text makes one word, even if it is empty.
		word.many = word.many || part.many && (!part.number || f.lead == 0)
	}
	if word.unknown {
		word.number = false
	} else {
		word.pattern = f.pattern.String()
	}
	return word
}

// one returns the only word, where splitting is off.
func (f *fields) one() value {
	f.started = true
	return f.word()
}
