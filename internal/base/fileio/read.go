// Package fileio reads input within a bound, and writes files that outlast a crash.
package fileio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// ReadAll reads from to its end, and refuses more than limit bytes in an error that starts with name.
func ReadAll(from io.Reader, name string, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(from, int64(limit)+1))
	switch {
	case err != nil:
		return nil, err
	case len(data) > limit:
		return nil, fmt.Errorf("%s is larger than %s", name, sizeWords(limit))
	}
	return data, nil
}

// Read is [ReadAll] for a file.
func Read(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // It is only read.
	return ReadAll(file, path, limit)
}

// ReadIfExists returns nil, and no error, if there is no file at path.
func ReadIfExists(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// ReadArgument is [Read] for a command's argument, where "-" stands for standard input.
func ReadArgument(stdin io.Reader, path string, limit int) ([]byte, error) {
	if path == "-" {
		return ReadAll(stdin, "standard input", limit)
	}
	return Read(path, limit)
}

func sizeWords(size int) string {
	switch {
	case size%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", size>>20)
	case size%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", size>>10)
	}
	return fmt.Sprintf("%d bytes", size)
}
