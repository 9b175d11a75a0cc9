package bundles

import (
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// keepPrograms notes the descriptions of programs, which are read once all contexts are known.
func (l *loader) keepPrograms(text string, line int) {
	if l.programsFile != "" {
		l.failAt(line, "programs are already described in %s; keep them in one place", l.programsFile)
	}
	l.programs = text
	l.programsFile = l.file
}

// parsePrograms takes the file for ours only in a bundle that inspects commands. In any other it may be another program's.
func (l *loader) parsePrograms() {
	if l.programsFile == "" {
		return
	}
	l.file = l.programsFile
	text, err := textfile.Decode([]byte(l.programs))
	if !l.inspects {
		l.checkStray(text)
		return
	}
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		l.failAt(fault.Line, "%s", fault.Cause)
		return
	}
	if len(text) == 0 {
		l.failAt(1, "the file is empty: fill it or delete it")
		return
	}
	l.source.ProgramsText = string(text)
	l.source.Programs, err = programs.Parse(text)
	if faults, ok := errors.AsType[*programs.ParseError](err); ok {
		for _, problem := range faults.Problems {
			l.failAt(problem.Line, "%s", problem.Message)
		}
	}
}
