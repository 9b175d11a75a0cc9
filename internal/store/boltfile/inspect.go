package boltfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"strconv"
)

// The layout of a bbolt file, whose numbers are in the machine's byte order.
const (
	headerSize       = 16 // of a page: id, flags, count, overflow
	elementSize      = 16
	bucketHeaderSize = 16 // root page, sequence
	metaSize         = 64
	boltMagic        = 0xED0CDAED
	boltVersion      = 2

	branchPage, leafPage, freelistPage = 0x01, 0x02, 0x10
	bucketElement                      = 0x01
	// longFreelist as a count means that the real one is the list's first number.
	longFreelist = 0xFFFF

	minPageSize, maxPageSize = 1 << 10, 1 << 16
	maxDepth                 = 64
)

func read16(data []byte) uint64 { return uint64(binary.NativeEndian.Uint16(data)) }
func read32(data []byte) uint64 { return uint64(binary.NativeEndian.Uint32(data)) }
func read64(data []byte) uint64 { return binary.NativeEndian.Uint64(data) }

// contents is what an inspection found.
type contents struct {
	txid      uint64
	badMeta   bool // one of the two
	entries   int
	sum       uint64
	storedSum string
	version   int
}

type meta struct{ pageSize, root, freelist, pages, txid uint64 }

// inspector follows every pointer that bbolt would, and checks each before it does.
// bbolt's own check cannot serve: it reads mapped memory unchecked, so damage can crash or hang it.
type inspector struct {
	contents
	meta       meta
	file       io.ReaderAt
	metaBucket string
	claimed    []bool // by page
}

// tree is a bucket that is being walked. The nameless one contains the others.
type tree struct {
	name    string
	lastKey []byte
}

func inspect(file io.ReaderAt, size int64, metaBucket string) (contents, error) {
	in := &inspector{file: file, metaBucket: metaBucket}
	if size <= 0 {
		return in.contents, errors.New("it is empty")
	}
	if err := in.chooseMeta(); err != nil {
		return in.contents, err
	}
	if in.meta.pages > uint64(size)/in.meta.pageSize {
		return in.contents, errors.New("it is cut short")
	}
	in.claimed = make([]bool, in.meta.pages)
	err := in.claimFreePages()
	if err == nil {
		_, err = in.walk(new(tree), in.meta.root, 0)
	}
	return in.contents, err
}

// readMeta returns nil for a meta page that is not valid.
func (in *inspector) readMeta(offset uint64) *meta {
	data := make([]byte, metaSize)
	if err := in.readAt(data, offset+headerSize); err != nil {
		return nil
	}
	hash := fnv.New64a()
	_, _ = hash.Write(data[:56]) // never fails
	m := &meta{
		pageSize: read32(data[8:]), root: read64(data[16:]), freelist: read64(data[32:]),
		pages: read64(data[40:]), txid: read64(data[48:]),
	}
	valid := read32(data) == boltMagic && read32(data[4:]) == boltVersion && read64(data[56:]) == hash.Sum64()
	if !valid || m.pageSize < minPageSize || m.pageSize > maxPageSize {
		return nil
	}
	return m
}

func (in *inspector) readAt(data []byte, offset uint64) error {
	_, err := in.file.ReadAt(data, int64(offset)) //nolint:gosec // Offsets lie within the file's size.
	return err
}

// chooseMeta takes the valid meta page with the newer transaction, as bbolt does.
func (in *inspector) chooseMeta() error {
	first := in.readMeta(0)
	var second *meta
	for pageSize := uint64(minPageSize); second == nil && pageSize <= maxPageSize; pageSize *= 2 {
		if first == nil || first.pageSize == pageSize {
			second = in.readMeta(pageSize)
		}
	}
	switch {
	case first == nil && second == nil:
		return errors.New("neither of its meta pages is readable")
	case first == nil, second != nil && second.txid > first.txid:
		in.meta = *second
	default:
		in.meta = *first
	}
	in.txid, in.badMeta = in.meta.txid, first == nil || second == nil
	return nil
}

func badPage(id uint64) error { return fmt.Errorf("page %d is not what it should be", id) }

// claim refuses a page that is out of range or has two uses, which also ends any cycle.
func (in *inspector) claim(id uint64) error {
	if id < 2 || id >= in.meta.pages || in.claimed[id] {
		return badPage(id)
	}
	in.claimed[id] = true
	return nil
}

// page reads a page with those that it overflows into.
func (in *inspector) page(id uint64) ([]byte, error) {
	if err := in.claim(id); err != nil {
		return nil, err
	}
	data := make([]byte, in.meta.pageSize)
	if err := in.readAt(data, id*in.meta.pageSize); err != nil {
		return nil, err
	}
	if read64(data) != id {
		return nil, badPage(id)
	}
	overflow := read32(data[12:])
	if overflow == 0 {
		return data, nil
	}
	for i := range overflow {
		if err := in.claim(id + 1 + i); err != nil {
			return nil, err
		}
	}
	data = make([]byte, (1+overflow)*in.meta.pageSize)
	return data, in.readAt(data, id*in.meta.pageSize)
}

func (in *inspector) claimFreePages() error {
	page, err := in.page(in.meta.freelist)
	if err != nil {
		return err
	}
	count, ids := read16(page[10:]), page[headerSize:]
	if count == longFreelist {
		count, ids = read64(ids), ids[8:]
	}
	if read16(page[8:]) != freelistPage || count > uint64(len(ids))/8 {
		return badPage(in.meta.freelist)
	}
	for i := range count {
		if err := in.claim(read64(ids[8*i:])); err != nil {
			return err
		}
	}
	return nil
}

// walk visits the entries under a page in order, and returns the first key.
func (in *inspector) walk(t *tree, id uint64, depth int) (first []byte, err error) {
	page, err := in.page(id)
	if err != nil {
		return nil, err
	}
	if read16(page[8:]) != branchPage {
		return in.walkLeaf(t, id, page)
	}
	count := read16(page[10:])
	if count == 0 || depth > maxDepth || headerSize+count*elementSize > uint64(len(page)) {
		return nil, badPage(id)
	}
	for i := range count {
		element := page[headerSize+i*elementSize:] // position, key size, child
		key, ok := part(element, read32(element), read32(element[4:]))
		childFirst, err := in.walk(t, read64(element[8:]), depth+1)
		if err != nil {
			return nil, err
		}
		if !ok || len(key) == 0 || !bytes.Equal(key, childFirst) {
			return nil, badPage(id)
		}
		if i == 0 {
			first = key
		}
	}
	return first, nil
}

func (in *inspector) walkLeaf(t *tree, id uint64, page []byte) (first []byte, err error) {
	if len(page) < headerSize || read16(page[8:]) != leafPage {
		return nil, badPage(id)
	}
	count := read16(page[10:])
	if headerSize+count*elementSize > uint64(len(page)) {
		return nil, badPage(id)
	}
	for i := range count {
		element := page[headerSize+i*elementSize:] // flags, position, key size, value size
		keySize := read32(element[8:])
		entry, ok := part(element, read32(element[4:]), keySize+read32(element[12:]))
		if !ok || bytes.Compare(entry[:keySize], t.lastKey) <= 0 {
			return nil, badPage(id)
		}
		key, value := entry[:keySize], entry[keySize:]
		t.lastKey = key
		if i == 0 {
			first = key
		}
		switch flags := read32(element); {
		case t.name != "" && flags == 0:
			in.note(t.name, key, value)
		case t.name == "" && flags == bucketElement && len(value) >= bucketHeaderSize:
			err = in.walkBucket(&tree{name: string(key)}, id, value)
		default:
			err = badPage(id)
		}
		if err != nil {
			return nil, err
		}
	}
	return first, nil
}

func (in *inspector) walkBucket(t *tree, parent uint64, header []byte) (err error) {
	if root := read64(header); root != 0 {
		_, err = in.walk(t, root, 0)
		return err
	}
	inline := header[bucketHeaderSize:] // A small bucket has its page, whose id and overflow are 0, within its parent's.
	if len(inline) < headerSize || read64(inline) != 0 || read32(inline[12:]) != 0 {
		return badPage(parent)
	}
	_, err = in.walkLeaf(t, parent, inline)
	return err
}

func (in *inspector) note(bucket string, key, value []byte) {
	in.entries++
	if bucket == in.metaBucket && string(key) == sumKey {
		in.storedSum = string(value)
		return
	}
	if bucket == in.metaBucket && string(key) == versionKey {
		in.version, _ = strconv.Atoi(string(value)) // Zero is refused.
	}
	in.sum += hashEntry(bucket, key, value)
}

func part(data []byte, from, size uint64) (_ []byte, ok bool) {
	if from+size > uint64(len(data)) {
		return nil, false
	}
	return data[from : from+size], true
}
