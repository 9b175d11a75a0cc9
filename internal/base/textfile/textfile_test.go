package textfile

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingAndLineEndReadsTheSame(t *testing.T) {
	const want = "name: bücher\n# 図書 🔑\nend\n"
	for name, codec := range map[string]encoding.Encoding{
		"UTF-8":             unicode.UTF8,
		"UTF-8 with mark":   unicode.UTF8BOM,
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, no mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, no mark": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":          utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE":          utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			raw, err := codec.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode(raw); err != nil || string(got) != want {
				t.Errorf("%s with %q: got %q, %v", name, end, got, err)
			}
		}
	}
}

func TestJoinedFilesLoseEveryMark(t *testing.T) {
	if got, err := Decode([]byte("\ufeffa\r\n\ufeffb\r\n\x1a")); err != nil || string(got) != "a\nb\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestUnreadableTextNamesLineAndCause(t *testing.T) {
	for raw, cause := range map[string]string{
		"a\r\nb\xfccher":                   "legacy code page",
		"ab\n\x00\x00":                     "NUL",
		"\xff\xfea\x00\n\x00b":             "cut short",
		"\xff\xfea\x00\n\x00\x3d\xd8b\x00": "damaged",
	} {
		var fault *Error
		if _, err := Decode([]byte(raw)); !errors.As(err, &fault) || fault.Line != 2 || !strings.Contains(fault.Cause, cause) {
			t.Errorf("%q: got %v, want line 2 and %q", raw, err, cause)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "a\r\n", "\xff\xfea\x00", "\x00a\xd8\x3d", "\xff\xfe\x00\x00a\x00\x00\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := Decode(raw); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("%q became %q", raw, text)
		}
	})
}
