package audit

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"io"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// row is a line exactly as it lies in its file.
type row struct {
	// text has no line end, and holds until the next row. It is nil for a line that no record could fill.
	text []byte
	hash evidence.Hash
	end  int64
	// whole is false when the file ends before the line does.
	whole bool
}

// eachRow visits the lines of a file from an offset on, until visit returns false.
func eachRow(path string, offset int64, visit func(*row) bool) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	// Stopping at the present size ends the walk even if the file grows faster.
	rest := max(0, info.Size()-offset)
	lines := bufio.NewReaderSize(io.NewSectionReader(file, offset, rest), int(min(rest+1, 2*maxLine)))
	for r := (row{end: offset}); ; {
		start := r.end
		if err := r.read(lines); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if r.end == start || !visit(&r) {
			return nil
		}
	}
}

func (r *row) read(lines *bufio.Reader) error {
	text, err := lines.ReadSlice('\n')
	r.end += int64(len(text))
	r.text = text
	for errors.Is(err, bufio.ErrBufferFull) {
		text, err = lines.ReadSlice('\n')
		r.end += int64(len(text))
		r.text = nil
	}
	if r.whole = err == nil; r.whole && r.text != nil {
		r.text = text[:len(text)-1]
	}
	r.hash = sha256.Sum256(r.text)
	return err
}
