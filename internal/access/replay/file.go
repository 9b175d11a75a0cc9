package replay

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	// A header is the title, the number of entries and their checksum. Version 1 has only the title.
	titleLayout = "pdp-replay %04d\n"
	titleSize   = 16
	headerSize  = titleSize + 8 + 8
)

var (
	title      = fmt.Appendf(nil, titleLayout, formatVersion)
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errDamaged = errors.New("it is cut short or does not match its checksum")
)

// bucketFile is a header and then entries. An entry is written before the header that counts it,
// so a process that is killed leaves a valid file.
type bucketFile struct {
	*os.File

	mu     sync.Mutex
	count  int64
	sum    uint32
	buffer [headerSize]byte // spares each entry an allocation
}

// emptySum differs by name, so that one file cannot stand in for another.
func emptySum(path string) uint32 {
	return crc32.Checksum(slices.Concat(title, []byte(filepath.Base(path))), castagnoli)
}

func appendHeader(to []byte, count int64, sum uint32) []byte {
	to = binary.BigEndian.AppendUint64(append(to, title...), uint64(max(0, count)))
	return binary.BigEndian.AppendUint64(to, uint64(sum))
}

func createBucketFile(path string) (*bucketFile, error) {
	handle, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, fileio.Private)
	if err != nil {
		return nil, err
	}
	file := &bucketFile{File: handle, sum: emptySum(path)}
	if _, err := handle.Write(appendHeader(nil, 0, file.sum)); err != nil {
		return nil, errors.Join(err, handle.Close(), os.Remove(path))
	}
	return file, nil
}

// openBucketFile opens a stored file, and adds its entries to seen.
func openBucketFile(path string, seen map[key]struct{}) (*bucketFile, error) {
	data, err := os.ReadFile(path)
	if err == nil && bytes.HasPrefix(data, fmt.Appendf(nil, titleLayout, 1)) {
		data, err = migrate(path, data[titleSize:])
	}
	if err == nil {
		err = verify(path, data)
	}
	if err != nil {
		return nil, err
	}
	handle, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	entries := wholeEntries(data[headerSize:])
	for entry := range slices.Chunk(entries, keySize) {
		seen[key(entry)] = struct{}{}
	}
	return &bucketFile{File: handle, count: int64(len(entries) / keySize), sum: crc32.Update(emptySum(path), castagnoli, entries)}, nil
}

// wholeEntries leaves out a torn entry, which belongs to a call that was never allowed.
func wholeEntries(data []byte) []byte { return data[:len(data)-len(data)%keySize] }

func migrate(path string, entries []byte) ([]byte, error) {
	entries = wholeEntries(entries)
	header := appendHeader(nil, int64(len(entries)/keySize), crc32.Update(emptySum(path), castagnoli, entries))
	data := slices.Concat(header, entries)
	return data, fileio.Replace(path, data, fileio.Private)
}

func verify(path string, data []byte) error {
	matches := sumMatches(path, data)
	if matches && bytes.HasPrefix(data, title) {
		return nil
	}
	var version int
	_, _ = fmt.Sscanf(string(data[:min(len(data), titleSize)]), titleLayout, &version) // Zero is damage.
	// The checksum starts from the title, so one that matches shows a damaged title and not a newer format.
	if version > formatVersion && !matches {
		return statedir.CheckVersion(path, version, formatVersion)
	}
	return errDamaged
}

func sumMatches(path string, data []byte) bool {
	if len(data) < headerSize {
		return false
	}
	count, sum := binary.BigEndian.Uint64(data[titleSize:]), binary.BigEndian.Uint64(data[titleSize+8:])
	entries := data[headerSize:]
	return count <= uint64(len(entries))/keySize && sum == uint64(crc32.Update(emptySum(path), castagnoli, entries[:count*keySize]))
}

// syncAndClose does nothing for a nil file.
func (f *bucketFile) syncAndClose() error {
	if f == nil {
		return nil
	}
	return errors.Join(f.Sync(), f.Close())
}

// append does nothing for a nil file, which is what a cache in memory has.
func (f *bucketFile) append(entry key) error {
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	stored := append(f.buffer[:0], entry[:]...)
	if _, err := f.WriteAt(stored, headerSize+f.count*keySize); err != nil {
		return err
	}
	sum := crc32.Update(f.sum, castagnoli, stored)
	if _, err := f.WriteAt(appendHeader(f.buffer[:0], f.count+1, sum), 0); err != nil {
		return err
	}
	f.count++
	f.sum = sum
	return nil
}
