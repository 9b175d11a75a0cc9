package textfile

import (
	"bytes"
	"encoding/asn1"
	"encoding/pem"
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

// ErrNoPEM is the error for a text without a block.
var ErrNoPEM = errors.New("it holds no PEM, which starts with -----BEGIN")

var (
	pemMarker = lazyregexp.New(`-----(BEGIN|END) [^-\n]*-----`)
	// pemTrace is left of a marker that is cut short, or whose hyphens a word processor made into dashes.
	pemTrace = lazyregexp.New(`(---|[–—]-*)(BEGIN|END)`)
	// pemStart is what may stand between a line's or a block's end and the next block.
	pemStart = lazyregexp.New(`(^|\n|\\n)[\s\x{a0}\x{feff}"']*$`)
	// lineBreaks are those of a block that has been through JSON, a variable or a web page.
	lineBreaks = lazyregexp.New(`([\n\t\x{a0}]|\\[rn])[\s\x{a0}]*`)
)

// PEM returns a file's blocks, at least one. They may be indented, or on one line. A damaged block is an
// error, where [pem.Decode] would skip it and so drop a key, an authority or a link of a chain.
func PEM(raw []byte) (blocks []*pem.Block, err error) {
	text, err := Decode(raw)
	if err != nil {
		if rest, err := asn1.Unmarshal(raw, new(asn1.RawValue)); err == nil && len(rest) == 0 {
			return nil, errors.New("it is binary, such as DER or PKCS #12; convert it to PEM with openssl")
		}
		return nil, err
	}
	markers, done := pemMarker.FindAllIndex(text, -1), 0
	for ; len(markers) >= 2; markers = markers[2:] {
		begin, end := markers[0], markers[1]
		// A block whose first line is commented out must not come to count.
		if !pemStart.Match(text[done:begin[0]]) {
			return nil, errorAt(text, begin[0], "there is other text before the PEM marker; to leave a block out, delete it")
		}
		body := bytes.TrimSpace(lineBreaks.ReplaceAll(text[begin[1]:end[0]], []byte("\n")))
		block, _ := pem.Decode(bytes.Join([][]byte{text[begin[0]:begin[1]], body, text[end[0]:end[1]]}, []byte("\n")))
		if block == nil || pemTrace.Match(text[done:begin[0]]) {
			break
		}
		blocks, done = append(blocks, block), end[1]
	}
	if at := pemTrace.FindIndex(text[done:]); at != nil {
		return nil, errorAt(text, done+at[0], "this PEM block is damaged or cut short")
	}
	if blocks == nil {
		return nil, ErrNoPEM
	}
	return blocks, nil
}
