package audit

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// Reader reads a log, even one that is being written, a line at a time.
type Reader struct {
	files []string
	size  int64
	// wanted, if set, picks the lines that are worth decoding.
	wanted func(line []byte) bool
}

// Entry is one line of a log.
type Entry struct {
	Record
	File string
	Line int
	// Raw is the line without its end. It is valid only until the next entry.
	Raw []byte
	// Damaged marks a line that is no record. Its Record is zero.
	Damaged bool
	// Offset counts the bytes read so far, of [Reader.Size].
	Offset int64
}

// NewReader takes one file, an audit folder or a state folder.
func NewReader(path string) (*Reader, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("audit log: %w", err)
	}
	if !info.IsDir() {
		return &Reader{files: []string{path}, size: info.Size()}, nil
	}
	dir := Folder(path)
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("audit log: %w", err)
	}
	r := &Reader{}
	for _, entry := range entries {
		if entry.IsDir() || !strings.HasSuffix(entry.Name(), ".jsonl") {
			continue
		}
		file := filepath.Join(dir, entry.Name())
		info, err = os.Stat(file)
		if err != nil {
			return nil, fmt.Errorf("audit log: %w", err)
		}
		r.files = append(r.files, file)
		r.size += info.Size()
	}
	if len(r.files) == 0 {
		return nil, fmt.Errorf("%s holds no audit log: name a .jsonl file, the audit folder or the state folder", path)
	}
	return r, nil
}

// Size is the log's length in bytes when the reader was made. It is 0 for a pipe.
func (r *Reader) Size() int64 { return r.size }

// Entries yields every line that is not blank, in the order of writing. An error, such as a record
// of a newer version, is the last thing that it yields.
func (r *Reader) Entries() iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		scan := scanner{lines: bufio.NewReaderSize(nil, 2*maxLine), wanted: r.wanted, yield: yield}
		for _, path := range r.files {
			if err := scan.file(path); err != nil {
				if !errors.Is(err, errStopped) {
					yield(nil, fmt.Errorf("audit log: %w", err))
				}
				return
			}
		}
	}
}

var errStopped = errors.New("the caller has read enough")

type scanner struct {
	lines  *bufio.Reader
	offset int64
	wanted func(line []byte) bool
	yield  func(*Entry, error) bool
}

func (s *scanner) file(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	// Some shells save an excerpt with a byte-order mark, or as UTF-16.
	s.lines.Reset(transform.NewReader(file, unicode.BOMOverride(transform.Nop)))
	for number := 1; ; number++ {
		line, length, err := readLine(s.lines)
		s.offset += length
		tooLong := line == nil && length > 0
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if tooLong || len(bytes.TrimSpace(line)) > 0 && (s.wanted == nil || s.wanted(line)) {
			entry := &Entry{File: path, Line: number, Raw: line, Offset: s.offset}
			if version := entry.decode(); version > formatVersion {
				return statedir.CheckVersion(path, version, formatVersion)
			}
			if !s.yield(entry, nil) {
				return errStopped
			}
		}
		if err != nil {
			return nil // The file has ended.
		}
	}
}

func (e *Entry) decode() (version int) {
	line := struct {
		*Record
		Version int    `json:"version"`
		Payload string `json:"payload_digest"`
		Message string `json:"message_digest"`
	}{Record: &e.Record}
	err := json.Unmarshal(e.Raw, &line)
	digestsRead := readDigest(&e.PayloadDigest, line.Payload) && readDigest(&e.MessageDigest, line.Message)
	if err != nil || line.Version < 1 || e.Event == "" || !digestsRead {
		e.Record, e.Damaged = Record{}, true
	}
	return line.Version
}

func readDigest(into *[32]byte, text string) bool {
	digest, err := hex.DecodeString(text)
	copy(into[:], digest)
	return err == nil && (len(digest) == 0 || len(digest) == len(into))
}
