package audit

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// row is a line exactly as it lies in its file.
type row struct {
	// text has no line end, and is valid until the next row. It is nil for a line that no record could fill.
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
		text, length, err := readLine(lines)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		r = row{text: text, hash: sha256.Sum256(text), end: r.end + length, whole: err == nil}
		if length == 0 || !visit(&r) {
			return nil
		}
	}
}

// readLine returns the next line without its end, and how many bytes it took with that end.
// The text is nil for a line that is longer than the reader's buffer, which no record is.
func readLine(lines *bufio.Reader) (text []byte, length int64, err error) {
	for {
		chunk, err := lines.ReadSlice('\n')
		length += int64(len(chunk))
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case length > int64(len(chunk)):
			return nil, length, err
		default:
			return bytes.TrimSuffix(chunk, []byte("\n")), length, err
		}
	}
}
