package audit

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"os"
	"path/filepath"

	"github.com/google/uuid"
	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/rfc6962"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// A tree file lies beside each file of records. Its header has the magic, a version byte, the log's id,
// the index of its first record, and the roots of the perfect subtrees before that record, which is all
// that proofs need of earlier files. Each record then has an entry: where its line ends, its leaf hash,
// and the inner nodes that it completes, lowest first. So every node has a place that can be computed.
const (
	treeMagic   = "pdptree"
	treeVersion = 1
	fixedHeader = len(treeMagic) + 1 + len(uuid.UUID{}) + 8
	hashSize    = 32
	endSize     = 8
	// meanEntry is what a record adds to a tree file, on average.
	meanEntry = endSize + 2*hashSize
	// maxRecords keeps offsets in range, whatever a damaged header says.
	maxRecords = 1 << 53
)

var (
	hasher = rfc6962.DefaultHasher
	ranges = &compact.RangeFactory{Hash: hasher.HashChildren}
)

// part describes one tree file.
type part struct {
	name  string
	logID uuid.UUID
	// The file has the entries from first up to, and without, end.
	first, end uint64
	before     [][]byte
}

func (p *part) header() []byte {
	out := append(append([]byte(treeMagic), treeVersion), p.logID[:]...)
	return append(binary.BigEndian.AppendUint64(out, p.first), bytes.Join(p.before, nil)...)
}

// offset returns where the entry of a record begins.
func (p *part) offset(index uint64) int64 {
	return int64(fixedHeader+hashSize*len(p.before)) + entriesSize(index) - entriesSize(p.first)
}

// entriesSize is the size of the first count entries: so many leaves complete count-popcount inner nodes.
func entriesSize(count uint64) int64 {
	return int64(count)*meanEntry - hashSize*int64(bits.OnesCount64(count)) //nolint:gosec // below maxRecords
}

func entrySize(index uint64) int { return endSize + hashSize*(1+bits.TrailingZeros64(^index)) }

func entryEnd(entry []byte) int64 { return int64(binary.BigEndian.Uint64(entry)) } //nolint:gosec // readers check the range

func entryLeaf(entry []byte) []byte { return entry[endSize : endSize+hashSize] }

func readPart(dir, name string) (part, error) {
	p, path := part{name: name}, filepath.Join(dir, name+treeExt)
	file, err := os.Open(path)
	if err != nil {
		return p, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return p, err
	}
	header, err := io.ReadAll(io.LimitReader(file, int64(fixedHeader+64*hashSize)))
	if err != nil {
		return p, err
	}
	damaged := fmt.Errorf("%s has a damaged header", path)
	if len(header) < fixedHeader || !bytes.HasPrefix(header, []byte(treeMagic)) {
		return p, damaged
	}
	if err := statedir.CheckVersion(path, int(header[len(treeMagic)]), treeVersion); err != nil {
		return p, err
	}
	copy(p.logID[:], header[len(treeMagic)+1:])
	p.first = binary.BigEndian.Uint64(header[fixedHeader-8:])
	roots := bits.OnesCount64(p.first)
	if p.first >= maxRecords || len(header) < fixedHeader+roots*hashSize || info.Size() < int64(fixedHeader+roots*hashSize) {
		return p, damaged
	}
	for i := range roots {
		p.before = append(p.before, bytes.Clone(header[fixedHeader+i*hashSize:][:hashSize]))
	}
	p.end = p.first + uint64(info.Size())/meanEntry + 64 //nolint:gosec // a size is not negative
	for p.offset(p.end) > info.Size() {
		p.end--
	}
	return p, nil
}

// grower extends a tree, and encodes the entry of each new record.
type grower struct {
	*compact.Range
	entries []byte
	keep    compact.VisitFn
}

// newGrower begins after size records, given the roots of their perfect subtrees.
func newGrower(size uint64, roots [][]byte) (*grower, error) {
	span, err := ranges.NewRange(0, size, append([][]byte(nil), roots...))
	g := &grower{Range: span}
	g.keep = func(_ compact.NodeID, hash []byte) { g.entries = append(g.entries, hash...) }
	return g, err
}

func (g *grower) grow(row *evidence.Hash, end int64) {
	g.entries = binary.BigEndian.AppendUint64(g.entries, uint64(end)) //nolint:gosec // an offset is not negative
	_ = g.Append(hasher.HashLeaf(row[:]), g.keep)                     // It fails only on a range that NewRange refuses.
}

func (g *grower) root() evidence.Hash {
	if g.End() == 0 {
		return evidence.Hash(hasher.EmptyRoot())
	}
	root, _ := g.GetRootHash(nil) // It fails only on a range that does not begin at 0.
	return evidence.Hash(root)
}
