package main

import (
	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

// maxInput is the most that a format's command reads of a file.
const maxInput = 256 << 20

// readInput reads a file, or standard input for "-".
func readInput(command *cobra.Command, path string) ([]byte, error) {
	return fileio.ReadArgument(command.InOrStdin(), path, maxInput)
}

func readTextInput(command *cobra.Command, path string) ([]byte, error) {
	return readTextUpTo(command, path, maxInput)
}

// inputPath is the one optional argument of a command that reads an envelope.
func inputPath(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}
