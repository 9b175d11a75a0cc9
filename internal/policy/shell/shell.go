// Package shell finds out what a shell command does: which programs it runs, which files it reads and writes, and
// which hosts it reaches. It runs nothing and gives no verdict. Start with Read.
//
// It follows bash through every branch, so it may report an effect that does not happen. What it cannot follow it
// reports as unreadable, and never guesses at. What each program does with its words comes from package programs.
//
// It does not see what a script, a test run or a build does once started, what a program's own configuration files
// make it do, the variables, aliases and functions that the shell had beforehand, or what changes on the disk after
// it has looked, such as a link that comes out of an archive.
// It takes names that pass from one program to another, as in find | xargs, to hold no white space.
package shell

import (
	"path"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// Setting is where a command would run. Every field is optional.
type Setting struct {
	// Folder is the absolute working folder. Without it, a relative path is unreadable.
	Folder string
	// Home is the absolute value of ~ and $HOME. Without it, they are unknown.
	Home string
	// Disk resolves '..', symbolic links and globs. Without it, '..' is unreadable and globs stay as they are.
	Disk disk.View
	// Programs adds to the descriptions that ship with pdp.
	Programs *programs.Catalog
}

// Reading is what a command does. If a part is unreadable, the effects are those seen beside it, and there may be more.
type Reading struct {
	Effects    []Effect
	Unreadable []Unreadable
}

// Unreadable is a part of a command whose effects are not known.
type Unreadable struct {
	// Part is the text of the part, cut to 200 bytes.
	Part string
	// Reason says what stands in the way, and what would pass.
	Reason string
}

// Read reads a command as `bash -c` would. Its time and memory stay in proportion to the command's length.
func Read(command string, setting Setting) Reading {
	r := newReader(setting, len(command))
	r.part = command
	r.script(command, r.firstState(), stream{})
	return r.finish()
}

// ReadVector reads a program and its arguments, as they would be run with no shell.
func ReadVector(vector []string, setting Setting) Reading {
	words := make([]value, len(vector))
	length := 0
	for i, text := range vector {
		words[i] = value{text: text}
		length += len(text) + 1
	}
	r := newReader(setting, length)
	r.part = joinTexts(words)
	if r.acceptsText(r.part) {
		r.program(call{words: words, state: r.firstState()})
	}
	return r.finish()
}

// absoluteOrNone keeps a relative folder from being taken for an absolute one.
func absoluteOrNone(folder string) string {
	if !path.IsAbs(folder) {
		return ""
	}
	return folder
}
