package shell

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The bounds of one reading. Work is counted in units of about one byte handled.
const (
	maxLength     = 1 << 20
	maxDepth      = 100
	maxEffects    = 10_000
	maxUnreadable = 20
	maxPart       = 200
	baseWork      = 4 << 20
	workPerByte   = 32
	stepWork      = 64
)

// reader gathers the effects of one command.
type reader struct {
	Setting
	reading Reading
	seen    map[string]bool
	work    int
	depth   int

	// source is the shell text being read, and part the piece of it that causes what is found.
	source, part string
	// posix is set when source is for a shell that may not be bash.
	posix bool
	// inScript is set while a shell reads its commands from standard input.
	inScript bool
	// jumps are the states at each break, continue and return.
	jumps []state
	// functions are all that are defined, and calling those being read.
	functions, calling []*function
	changes            changes
}

func newReader(setting Setting, length int) *reader {
	setting.Folder = absoluteOrNone(setting.Folder)
	setting.Home = absoluteOrNone(setting.Home)
	return &reader{Setting: setting, seen: map[string]bool{}, work: baseWork + workPerByte*min(length, maxLength)}
}

func (r *reader) finish() Reading {
	r.readUncalledFunctions()
	r.checkChanges()
	return r.reading
}

// spend takes from the work that is left, and reports whether there was enough.
func (r *reader) spend(work int) bool {
	if r.work < 0 {
		return false
	}
	r.work -= work
	if r.work < 0 {
		r.giveUp()
	}
	return r.work >= 0
}

func (r *reader) giveUp() {
	r.work = -1
	r.refuse("it expands to too much to check; split it, or use fewer loops, braces and globs")
}

// enter reports whether one more level may be read. If so, the caller must leave it.
func (r *reader) enter() bool {
	if r.depth == maxDepth {
		r.refuse(reasonDeep)
		return false
	}
	if !r.spend(stepWork) {
		return false
	}
	r.depth++
	return true
}

func (r *reader) leave() { r.depth-- }

func (r *reader) refuse(reason string) {
	unreadable := Unreadable{Part: cut(r.part, maxPart), Reason: reason}
	if len(r.reading.Unreadable) < maxUnreadable && !slices.Contains(r.reading.Unreadable, unreadable) {
		r.reading.Unreadable = append(r.reading.Unreadable, unreadable)
	}
}

// refuseWord is refuse for a reason that is about one word.
func (r *reader) refuseWord(word, reason string) {
	if len(r.reading.Unreadable) < maxUnreadable {
		r.refuse(strconv.Quote(cut(word, 60)) + " " + reason)
	}
}

func (r *reader) refuseUnknown(word value, what string) {
	r.refuseWord(word.text, "is not known before the command runs, and "+what+"; write its value out")
}

func (r *reader) emit(effect Effect) {
	key := effectKey(effect)
	if !r.spend(stepWork+len(key)) || r.seen[key] {
		return
	}
	if len(r.reading.Effects) == maxEffects {
		r.giveUp()
		return
	}
	r.seen[key] = true
	effect.Part = cut(r.part, maxPart)
	r.reading.Effects = append(r.reading.Effects, effect)
}

func effectKey(e Effect) string {
	var key strings.Builder
	for _, list := range [][]string{{string(e.Kind), e.Path, e.Via, e.URL, e.Host}, e.Words, e.Mentions, e.Patterns} {
		for _, text := range list {
			key.WriteString(text)
			key.WriteByte(0)
		}
		key.WriteByte(0)
	}
	fmt.Fprint(&key, e.Risks, e.Builtin, e.Glob, e.Recursive, e.NamesOnly, e.SkipsHidden, e.FollowsLinks)
	return key.String()
}

func cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	end := limit - len("…")
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + "…"
}
