package audit

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/proof"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// Why the log has no record at an index.
var (
	ErrNoRecord = errors.New("the log has no such record")
	ErrPruned   = errors.New("the record has been removed from the log")
)

// index finds records and nodes through the tree files.
type index struct {
	dir   string
	parts []part
}

// readIndex leaves out the tree files that cannot be read.
func readIndex(dir string, names []string) index {
	x := index{dir: dir}
	for _, name := range names {
		if p, err := readPart(dir, name); err == nil {
			x.parts = append(x.parts, p)
		}
	}
	return x
}

// partOf returns the part that has a record. For a record that retention has removed, it returns the next part.
func (x index) partOf(record uint64) (*part, error) {
	at := slices.IndexFunc(x.parts, func(p part) bool { return p.end > record })
	if at < 0 {
		return nil, ErrNoRecord
	}
	return &x.parts[at], nil
}

func (x index) read(file string, from, to int64) ([]byte, error) {
	handle, err := os.Open(filepath.Join(x.dir, file))
	if err != nil {
		return nil, err
	}
	defer func() { _ = handle.Close() }()
	data := make([]byte, to-from)
	if _, err := handle.ReadAt(data, from); err != nil {
		return nil, fmt.Errorf("%s is shorter than it was written: %w", file, err)
	}
	return data, nil
}

func (x index) nodes(ids []compact.NodeID) (hashes [][]byte, err error) {
	hashes = make([][]byte, len(ids))
	for i, id := range ids {
		hashes[i], err = x.node(id)
		if err != nil {
			return nil, err
		}
	}
	return hashes, nil
}

func (x index) node(id compact.NodeID) ([]byte, error) {
	_, end := id.Coverage()
	p, err := x.partOf(end - 1)
	if err != nil {
		return nil, err
	}
	if p.first < end {
		from := p.offset(end-1) + endSize + hashSize*int64(id.Level) //nolint:gosec // a level is below 64
		return x.read(p.name+treeExt, from, from+hashSize)
	}
	if at := slices.Index(compact.RangeNodes(0, p.first, nil), id); at >= 0 {
		return p.before[at], nil
	}
	return nil, ErrPruned
}

// bounds returns the offsets around the lines of the records from first up to end: one more than there are records.
func (x index) bounds(p *part, first, end uint64) ([]int64, error) {
	bounds := make([]int64, 0, end-first+1)
	if first == p.first {
		bounds = append(bounds, 0)
	} else {
		first--
	}
	entries, err := x.read(p.name+treeExt, p.offset(first), p.offset(end))
	if err != nil {
		return nil, err
	}
	for record := first; record < end; record++ {
		offset := entryEnd(entries[p.offset(record)-p.offset(first):])
		if last := len(bounds) - 1; offset <= 0 || last >= 0 && (offset <= bounds[last] || offset-bounds[last] > 2*maxLine) {
			return nil, fmt.Errorf("%s is damaged", p.name+treeExt)
		}
		bounds = append(bounds, offset)
	}
	return bounds, nil
}

// line returns a record's line, without its end, and the offset after it, if it still has its stored hash.
func (x index) line(record uint64) (line []byte, end int64, err error) {
	p, err := x.partOf(record)
	if err != nil {
		return nil, 0, err
	}
	if record < p.first {
		return nil, 0, ErrPruned
	}
	bounds, err := x.bounds(p, record, record+1)
	if err == nil {
		line, err = x.read(p.name+recordsExt, bounds[0], bounds[1])
	}
	if err != nil {
		return nil, 0, err
	}
	line, whole := bytes.CutSuffix(line, []byte{'\n'})
	row := evidence.RowHash(line)
	leaf, err := x.node(compact.NewNodeID(0, record))
	if err == nil && (!whole || !bytes.Equal(leaf, hasher.HashLeaf(row[:]))) {
		err = fmt.Errorf("record %d is not as it was written; run `pdp audit verify`", record)
	}
	return line, bounds[1], err
}

// prove returns only a proof that it has checked.
func (x index) prove(record uint64, head *evidence.Head) (*evidence.Inclusion, error) {
	if record < head.RetainedFrom {
		return nil, ErrPruned
	}
	needed, err := proof.Inclusion(record, head.Size)
	if err != nil {
		return nil, ErrNoRecord
	}
	line, _, err := x.line(record)
	if err != nil {
		return nil, err
	}
	path, err := x.nodes(needed.IDs)
	if err == nil {
		path, err = needed.Rehash(path, hasher.HashChildren)
	}
	if err != nil {
		return nil, err
	}
	inclusion := &evidence.Inclusion{
		Line:    string(line),
		RowHash: evidence.RowHash(line),
		Index:   record,
		Path:    make([]evidence.Hash, len(path)),
		Head:    head.Signed,
	}
	for i, node := range path {
		inclusion.Path[i] = evidence.Hash(node)
	}
	if err := head.Includes(inclusion.RowHash, record, inclusion.Path); err != nil {
		return nil, fmt.Errorf("record %d: %w; run `pdp audit verify`", record, err)
	}
	return inclusion, nil
}
