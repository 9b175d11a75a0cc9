// Package textfile reads text files as people save them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// Error says where and why a file is not readable. It shows nothing of the file, which may contain a secret.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

const byteOrderMark = "\ufeff"

// Decode returns raw as UTF-8 with LF line ends and no byte-order mark. It reads UTF-8, UTF-16 with
// or without a mark, and UTF-32 with one. A legacy code page cannot be told from its bytes, so it is
// an [*Error] and never a guess. The result may share memory with raw.
func Decode(raw []byte) ([]byte, error) {
	text, whole := toUTF8(raw)
	text = replace(replace(text, "\r\n", "\n"), "\r", "\n")
	if !whole {
		return nil, errorAt(text, len(text), "the UTF-16 or UTF-32 text is cut short or damaged; save the file again as UTF-8")
	}
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return nil, errorAt(text, at, "a NUL byte: the file is binary, damaged or still being written")
	}
	if !utf8.Valid(text) {
		return nil, errorAt(text, len(ValidPrefix(text)),
			"a byte is not UTF-8; the file looks saved in a legacy code page such as Windows-1252: save it as UTF-8")
	}
	// Joining files leaves a mark at the start of a line, and DOS tools end a file with Ctrl-Z.
	text = replace(bytes.TrimLeft(text, byteOrderMark), "\n"+byteOrderMark, "\n")
	return bytes.TrimSuffix(text, []byte{0x1a}), nil
}

// toUTF8 converts as far as it can, and reports whether that was all of raw.
func toUTF8(raw []byte) (text []byte, whole bool) {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return fromUTF32(raw, binary.LittleEndian)
	case starts("\x00\x00\xfe\xff"):
		return fromUTF32(raw, binary.BigEndian)
	// Without a mark, the zero half of a first ASCII character gives the byte order away.
	case starts("\xff\xfe"), len(raw) >= 2 && raw[0] != 0 && raw[1] == 0:
		return fromUTF16(raw, binary.LittleEndian)
	case starts("\xfe\xff"), len(raw) >= 2 && raw[0] == 0 && raw[1] != 0:
		return fromUTF16(raw, binary.BigEndian)
	}
	return raw, true
}

func fromUTF16(raw []byte, order binary.ByteOrder) (text []byte, whole bool) {
	for ; len(raw) >= 2; raw = raw[2:] {
		r := rune(order.Uint16(raw))
		if utf16.IsSurrogate(r) {
			raw = raw[2:]
			if len(raw) < 2 {
				return text, false
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(raw)))
			if r == utf8.RuneError {
				return text, false
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, len(raw) == 0
}

func fromUTF32(raw []byte, order binary.ByteOrder) (text []byte, whole bool) {
	for ; len(raw) >= 4; raw = raw[4:] {
		unit := order.Uint32(raw)
		if unit > utf8.MaxRune || !utf8.ValidRune(rune(unit)) {
			return text, false
		}
		text = utf8.AppendRune(text, rune(unit))
	}
	return text, len(raw) == 0
}

// replace copies only when there is something to replace.
func replace(text []byte, old, with string) []byte {
	if !bytes.Contains(text, []byte(old)) {
		return text
	}
	return bytes.ReplaceAll(text, []byte(old), []byte(with))
}

// ValidPrefix returns text up to its first byte that is not UTF-8.
func ValidPrefix(text []byte) []byte {
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size <= 1 {
			return text[:at]
		}
		at += size
	}
}

func errorAt(text []byte, offset int, cause string) error {
	return &Error{Line: lineAt(text, offset), Cause: cause}
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// DecodeFile is [Decode] with the file's name in its errors.
func DecodeFile(name string, raw []byte) ([]byte, error) {
	text, err := Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}
