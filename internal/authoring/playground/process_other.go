//go:build !linux

package playground

import "os"

func ownProgram() (string, error) { return os.Executable() }

// confine leaves the memory to watchMemory.
func confine(uint64) {}
