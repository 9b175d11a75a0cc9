package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// readText reads a text file, or standard input for "-". Its error is marked as bad input.
func readText(command *cobra.Command, path string) ([]byte, error) {
	raw, err := fileio.ReadArgument(command.InOrStdin(), path, maxByteSize)
	if err != nil {
		return nil, badInput(err)
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, badInput(fmt.Errorf("%s: %w", path, err))
	}
	return text, nil
}
