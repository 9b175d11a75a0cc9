package audit

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// appendFile is the part of *os.File that a segment writes through.
type appendFile interface {
	io.WriteCloser
	Sync() error
}

// segment is a file of records that is open for writing.
type segment struct {
	name string // without an extension
	path string
	file appendFile
	info fs.FileInfo
	size int64
	torn bool // part of a line lies beyond size, and has yet to be removed
}

func createSegment(dir string, sequence uint64) (*segment, error) {
	return openSegment(dir, fmt.Sprintf("%010d-%s", sequence, time.Now().UTC().Format(nameTime)), os.O_CREATE|os.O_EXCL)
}

func openSegment(dir, name string, flags int) (*segment, error) {
	path := filepath.Join(dir, name+recordsExt)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|flags, 0o600)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &segment{name: name, path: path, file: file, info: info, size: info.Size()}, nil
}

// append writes all of line, or leaves the segment torn until it has removed the part.
func (s *segment) append(line []byte) error {
	written, err := s.file.Write(line)
	if err != nil {
		s.torn = written > 0
		return errors.Join(err, s.mend())
	}
	s.size += int64(written)
	return nil
}

// mend cuts off a torn line. It truncates by path, since Windows cannot shorten a file that is open for appending.
func (s *segment) mend() error {
	if !s.torn {
		return nil
	}
	err := os.Truncate(s.path, s.size)
	s.torn = err != nil
	return err
}

// inPlace reports whether the path still leads to the open file, and nobody else has written to it or emptied it.
func (s *segment) inPlace() bool {
	info, err := os.Stat(s.path)
	return err == nil && os.SameFile(info, s.info) && (s.torn || info.Size() == s.size)
}
