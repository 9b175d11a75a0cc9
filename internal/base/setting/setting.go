// Package setting lets a message name a setting in the way that its reader gives it: as a flag for
// users of the pdp command, and as a field of pdp.Config, or in words, for a program that imports this module.
//
// Code that such a program can reach passes each flag's name through this package.
package setting

import "sync/atomic"

// useFlags is process-wide, because a process either is the pdp command or is not.
var useFlags atomic.Bool

// UseFlags makes all later messages name flags. The pdp command calls it when it starts.
func UseFlags() { useFlags.Store(true) }

// Name returns flag in the pdp command, and inLibrary in any other program.
func Name(flag, inLibrary string) string {
	if useFlags.Load() {
		return flag
	}
	return inLibrary
}

// Advice returns text in the pdp command, and nothing in any other program.
// It is for the end of a message that recommends a flag which the library has no counterpart of.
func Advice(text string) string { return Name(text, "") }
