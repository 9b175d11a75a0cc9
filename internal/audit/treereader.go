package audit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// treeReader reads a tree file from first to last. The zero value has none.
type treeReader struct {
	file        *os.File
	reader      *bufio.Reader
	record, end uint64
}

func (x index) entriesOf(p *part) (*treeReader, error) {
	file, err := os.Open(filepath.Join(x.dir, p.name+treeExt))
	if err != nil {
		return nil, err
	}
	if _, err := file.Seek(p.offset(p.first), io.SeekStart); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &treeReader{file, bufio.NewReaderSize(file, 64<<10), p.first, p.end}, nil
}

// next returns nil after the last entry. An entry is valid until the next call.
func (e *treeReader) next() ([]byte, error) {
	if e.record == e.end {
		return nil, nil
	}
	entry, err := e.reader.Peek(entrySize(e.record))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.file.Name(), err)
	}
	e.record++
	_, err = e.reader.Discard(len(entry))
	return entry, err
}

// exhausted reports whether the last entry ends the file.
func (e *treeReader) exhausted() bool {
	if e.file == nil {
		return true
	}
	_, err := e.reader.Peek(1)
	return errors.Is(err, io.EOF)
}

func (e *treeReader) close() {
	_ = e.file.Close() // It may be nil, and was only read.
}
