package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// maxInput is the most that a format's command reads of a file.
const maxInput = 256 << 20

// readInput reads a file, or standard input for "-".
func readInput(command *cobra.Command, path string) ([]byte, error) {
	return fileio.ReadArgument(command.InOrStdin(), path, maxInput)
}

func readTextInput(command *cobra.Command, path string) ([]byte, error) {
	raw, err := readInput(command, path)
	if err != nil {
		return nil, err
	}
	raw, err = textfile.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return raw, nil
}

// inputPath is the one optional argument of a command that reads an envelope.
func inputPath(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}
