package mcp

import (
	"bufio"
	"errors"
)

// ErrLongLine says that [ReadLine] has skipped a line.
var ErrLongLine = errors.New("the line is too long")

// ReadLine returns a line without its end. It skips one of more than limit bytes, with ErrLongLine.
func ReadLine(reader *bufio.Reader, limit int) (line []byte, err error) {
	for size := 0; ; {
		part, more, err := reader.ReadLine()
		size += len(part)
		if size <= limit {
			line = append(line, part...)
		} else {
			line = nil
		}
		switch {
		case err != nil:
			return line, err
		case more:
		case size > limit:
			return nil, ErrLongLine
		default:
			return line, nil
		}
	}
}
