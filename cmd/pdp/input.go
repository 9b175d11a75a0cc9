package main

import (
	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// readText reads a text file, or standard input for "-". Its error is marked as bad input.
func readText(command *cobra.Command, path string) ([]byte, error) {
	text, err := readTextUpTo(command, path, maxByteSize)
	return text, badInput(err)
}

// readTextUpTo reads a file, or standard input for "-", in whichever encoding an editor saved it.
func readTextUpTo(command *cobra.Command, path string, limit int) ([]byte, error) {
	raw, err := fileio.ReadArgument(command.InOrStdin(), path, limit)
	if err != nil {
		return nil, err
	}
	return textfile.DecodeFile(path, raw)
}
