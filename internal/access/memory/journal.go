package memory

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	journalVersion = 1
	// maxChangeBytes is how much a journal grows before it is written anew.
	maxChangeBytes = 64 << 10
	checksumDigits = 8
)

var errDamaged = errors.New("is damaged, so its calls are denied; clear that memory, or remove the file")

// journal is a memory in a file. The first line is a state, and each further line a change to it.
// A line is a checksum, a space and JSON. Appending is one write, which the end of the process cannot undo.
type journal struct {
	path  string
	state state
	// size is that of the file, and firstLine that of its state. A size of zero means that the file must be written anew.
	size, firstLine int
}

type storedState struct {
	*state

	Version int `json:"version"`
}

func readJournal(path string) (*journal, error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &journal{path: path}, nil
	}
	if err != nil {
		return nil, err
	}
	return parseJournal(path, content)
}

func parseJournal(path string, content []byte) (*journal, error) {
	damaged := fmt.Errorf("the session's memory %s %w", path, errDamaged)
	j := &journal{path: path, size: len(content)}
	for line := range bytes.Lines(content) {
		if j.firstLine == 0 {
			stored := storedState{state: &j.state}
			if !decodeLine(line, &stored) || !wholeDigests(j.state.Lists) {
				return nil, damaged
			}
			if err := statedir.CheckVersion(path, stored.Version, journalVersion); err != nil {
				return nil, err
			}
			j.firstLine = len(line)
			continue
		}
		var change Change
		if !decodeLine(line, &change) || !wholeDigests(change.Add) {
			return nil, damaged
		}
		j.state.apply(&change)
	}
	if j.firstLine == 0 {
		return nil, damaged
	}
	return j, nil
}

func wholeDigests(lists [Lists][]byte) bool {
	for _, list := range lists {
		if len(list)%digestBytes != 0 {
			return false
		}
	}
	return true
}

func encodeLine(value any) []byte {
	text, _ := json.Marshal(value) // Strings, numbers and bytes always encode.
	return frame(text)
}

func frame(text []byte) []byte { return fmt.Appendf(nil, "%08x %s\n", crc32.ChecksumIEEE(text), text) }

func decodeLine(line []byte, into any) bool {
	if len(line) < checksumDigits+len(" \n") {
		return false
	}
	text := line[checksumDigits+1 : len(line)-1]
	return bytes.Equal(line, frame(text)) && json.Unmarshal(text, into) == nil
}

// save stores a change that the state does not have yet.
func (j *journal) save(change *Change) error {
	line := encodeLine(change)
	if j.size > 0 && j.size-j.firstLine+len(line) <= maxChangeBytes {
		err := j.append(line)
		if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	next := j.state
	next.Spent = append([]spending(nil), next.Spent...)
	next.apply(change)
	return j.rewrite(encodeLine(storedState{state: &next, Version: journalVersion}))
}

func (j *journal) append(line []byte) error {
	file, err := os.OpenFile(j.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(line)
	if err == nil {
		j.size += len(line)
	} else {
		_ = file.Truncate(int64(j.size)) // If half a line stays, the file reads as damaged.
	}
	return errors.Join(err, file.Close())
}

// rewrite waits for the disk only where it replaces a file, so that a power cut cannot lose what was there long before.
func (j *journal) rewrite(content []byte) error {
	write := createQuickly
	if j.size > 0 {
		write = fileio.Replace
	}
	if err := os.MkdirAll(filepath.Dir(j.path), 0o700); err != nil {
		return err
	}
	if err := write(j.path, content, fileio.Private); err != nil {
		return err
	}
	j.size = len(content)
	j.firstLine = len(content)
	return nil
}

// createQuickly needs the shard's lock, since all its files share one draft.
func createQuickly(path string, content []byte, mode fs.FileMode) error {
	draft := filepath.Join(filepath.Dir(path), ".draft")
	if err := os.WriteFile(draft, content, mode); err != nil {
		return err
	}
	return os.Rename(draft, path)
}
