package shell

import "strings"

// value is what is known of one word before the command runs.
type value struct {
	// text is the word. Where the word varies it is an example, and where it is unknown it is as written.
	text string
	// pattern, if set, is a glob that matches all that the word could be.
	pattern string
	unknown bool
	// lead is how many bytes at the start of text are certain, when the word varies or is unknown.
	lead int
	// many is set when the shell may make any number of words of it.
	many bool
	// number is set when all that varies or is unknown is digits.
	number bool
	// pipe is set for the name of a process substitution.
	pipe bool
	// found is set for a name that another program has found.
	found *found
}

// found is the names of files that some effects cover.
type found struct {
	scopes []Effect
	// folder is where the names start from. It is empty if they suit whichever folder they are used in.
	folder string
}

func unknown(written string) value { return value{text: written, unknown: true} }

// someNumber is a number that is never empty, such as the value of $$.
func someNumber() value { return value{text: "1", pattern: "[-0-9]*", number: true} }

// exact reports whether the word can only be its text.
func (v value) exact() bool { return !v.unknown && v.pattern == "" && v.found == nil && !v.pipe }

// readable reports whether the word can be read as code: only a number in it may vary.
func (v value) readable() bool { return v.exact() || v.number && !v.unknown }

// numeric reports whether the word is a number, which arithmetic does not evaluate any further.
func (v value) numeric() bool {
	if v.unknown {
		return v.number && v.lead == 0
	}
	return v.readable() && strings.Trim(strings.TrimPrefix(v.text, "-"), "0123456789") == ""
}

// known returns the start of the word that is certain.
func (v value) known() string {
	switch {
	case v.unknown:
		return v.text[:v.lead]
	case v.found != nil:
		return ""
	case v.pattern != "":
		return v.text[:v.lead]
	}
	return v.text
}

// from returns the word without its first bytes, which must be known.
func (v value) from(start int) value {
	if v.pattern != "" {
		at := 0
		for range start {
			if v.pattern[at] == '\\' {
				at++
			}
			at++
		}
		v.pattern = v.pattern[at:]
	}
	v.text = v.text[start:]
	v.lead = max(v.lead-start, 0)
	v.many = v.many && v.unknown
	return v
}

func texts(words []value) []string {
	list := make([]string, len(words))
	for i, word := range words {
		list[i] = word.text
	}
	return list
}

func joinTexts(words []value) string { return strings.Join(texts(words), " ") }

// stream is what is known of the data in a pipe, or on standard input or output.
type stream struct {
	// text is all of the data, if hasText is set.
	text    string
	hasText bool
	// line is set when the data is one line of this value.
	line *value
	// names is set when each line is the name of a file.
	names *found
	// script is set when a shell is reading its own commands from it.
	script bool
}

// shared is the stream as seen by one of several commands that may each take a part of it.
func (s stream) shared() stream { return stream{script: s.script} }
