package ratelimit

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	fileVersion = 1
	titleLayout = "pdp-limits %04d\n"
	// slotSize divides a disk's sector, so a power cut does not tear a slot.
	slotSize   = 64
	flushEvery = time.Second
)

// slot is a label, four numbers and a checksum. A bucket's label is its key's digest, and its numbers are
// Calls, Per, the time at which it would have been empty, and the time of writing. The first slot's label is the
// title, and its numbers are how many slots are known to be on the disk, and when damage was last found.
type slot struct {
	label   label
	numbers [4]int64
}

type label [16]byte

func labelOf(k Key) label {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q%q%q%q%d", k.Tenant, k.Subject, k.Context, k.Pattern, k.Rank))
	return label(sum[:len(label{})])
}

func (s *slot) encode(to *[slotSize]byte) []byte {
	data := to[:copy(to[:], s.label[:])]
	for _, number := range s.numbers {
		data = binary.BigEndian.AppendUint64(data, uint64(number)) //nolint:gosec // The bits are kept.
	}
	clear(to[len(data):])
	return binary.BigEndian.AppendUint32(to[:slotSize-4], crc32.ChecksumIEEE(to[:slotSize-4]))
}

// decodeSlot reads the slot at an index of a file's content.
func decodeSlot(content []byte, index int64) (s slot, ok bool) {
	if int64(len(content))/slotSize <= index {
		return s, false
	}
	data := content[index*slotSize:][:slotSize]
	s.label = label(data)
	for i := range s.numbers {
		s.numbers[i] = int64(binary.BigEndian.Uint64(data[len(s.label)+8*i:])) //nolint:gosec // The bits are kept.
	}
	return s, bytes.Equal(data, s.encode(new([slotSize]byte)))
}

// stored is a bucket that was read from the file at the start, and that no call has asked for yet.
type stored struct {
	index   int64
	limit   Limit
	emptyAt time.Time
	written int64
}

// file keeps each bucket in a slot of its own, which every charge overwrites.
type file struct {
	handle *os.File
	stop   func()
	dirty  atomic.Bool
	// damagedAt is when buckets were last lost. Any bucket may be one of them, so each counts as empty then.
	damagedAt time.Time

	mu      sync.Mutex
	slots   int64
	free    []int64
	waiting map[label]stored
}

func openFile(path string, now time.Time) (*file, error) {
	f := &file{slots: 1, waiting: map[label]stored{}}
	content, err := os.ReadFile(path)
	if err == nil {
		err = f.load(path, content, now)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := fileio.Replace(path, f.compact(), fileio.Private); err != nil {
		return nil, err
	}
	f.handle, err = os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	f.stop = periodic.Start(flushEvery, func() {
		if err := f.flush(); err != nil {
			slog.Warn("a power cut could refill rate limits", "error", err)
		}
	})
	return f, nil
}

func (f *file) load(path string, content []byte, now time.Time) error {
	header, whole := decodeSlot(content, 0)
	var flushed int64
	if whole {
		var version int
		_, _ = fmt.Sscanf(string(header.label[:]), titleLayout, &version) // Zero is refused.
		if err := statedir.CheckVersion(path, version, fileVersion); err != nil {
			return err
		}
		flushed = header.numbers[0]
		if header.numbers[1] != 0 {
			f.damagedAt = notAfter(header.numbers[1], now)
		}
	}
	count := int64(len(content)) / slotSize
	whole = whole && count >= flushed
	for index := int64(1); index < count; index++ {
		s, ok := decodeSlot(content, index)
		limit := Limit{int(s.numbers[0]), time.Duration(s.numbers[1])}
		switch {
		case index >= flushed && s == slot{}: // It never reached the disk.
		case !ok || limit.Calls <= 0 || limit.Per <= 0:
			whole = false
		case s.numbers[3] >= f.waiting[s.label].written: // A freed slot can contain an older state of the same bucket.
			f.waiting[s.label] = stored{limit: limit, emptyAt: notAfter(s.numbers[2], now), written: s.numbers[3]}
		}
	}
	if !whole {
		slog.Error("the file of rate limits is damaged, so limits that it does not hold start empty and refill at their rate; "+
			"to start them full, stop pdp and remove the file", "file", path)
		f.damagedAt = now
	}
	f.sweep(now)
	return nil
}

// notAfter keeps a clock that has stepped back from putting a bucket in debt.
func notAfter(unixNano int64, now time.Time) time.Time {
	return now.Add(-max(0, now.Sub(time.Unix(0, unixNano))))
}

// compact gives each waiting bucket its slot, and returns the whole file.
func (f *file) compact() []byte {
	f.free = nil
	content := f.header(int64(1 + len(f.waiting)))
	for name, b := range f.waiting {
		b.index = f.slots
		f.slots++
		f.waiting[name] = b
		content = append(content, bucketSlot(name, b.limit, b.emptyAt, b.written).encode(new([slotSize]byte))...)
	}
	return content
}

func bucketSlot(name label, limit Limit, emptyAt time.Time, written int64) *slot {
	return &slot{name, [4]int64{int64(limit.Calls), int64(limit.Per), emptyAt.UnixNano(), written}}
}

func (f *file) header(flushed int64) []byte {
	header := slot{label(fmt.Appendf(nil, titleLayout, fileVersion)), [4]int64{flushed}}
	if !f.damagedAt.IsZero() {
		header.numbers[1] = f.damagedAt.UnixNano()
	}
	return header.encode(new([slotSize]byte))
}

// adopt returns the bucket for a key that has none in memory, and gives it a slot.
func (f *file) adopt(key Key, limit Limit, now time.Time, buffer *[slotSize]byte) (*bucket, error) {
	name := labelOf(key)
	f.mu.Lock()
	defer f.mu.Unlock()
	if known, ok := f.waiting[name]; ok {
		delete(f.waiting, name)
		b := newBucket(known.limit, known.emptyAt)
		b.label, b.index = name, known.index
		return b, nil
	}
	b := newBucket(limit, f.damagedAt)
	b.label, b.index = name, f.slots
	if last := len(f.free) - 1; last >= 0 {
		b.index, f.free = f.free[last], f.free[:last]
		return b, nil
	}
	if f.slots > maxBuckets {
		return nil, fullError(maxBuckets)
	}
	// A slot is written before it is counted, so that the file has no gaps.
	if err := f.write(b, now, buffer); err != nil {
		return nil, err
	}
	f.slots++
	return b, nil
}

// write hands a bucket's state to the operating system.
func (f *file) write(b *bucket, now time.Time, buffer *[slotSize]byte) error {
	data := bucketSlot(b.label, b.limit, b.emptyAt(now), now.UnixNano()).encode(buffer)
	if _, err := f.handle.WriteAt(data, b.index*slotSize); err != nil {
		return fmt.Errorf("a rate limit cannot be stored: %w", err)
	}
	f.dirty.Store(true)
	return nil
}

// release frees the slot of a bucket that is full again. The slot needs no erasing, since it too reads as full.
func (f *file) release(b *bucket) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.free = append(f.free, b.index)
}

func (f *file) sweep(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for name, b := range f.waiting {
		if now.Sub(b.emptyAt) >= b.limit.Per {
			delete(f.waiting, name)
			f.free = append(f.free, b.index)
		}
	}
}

// flush counts slots in the header only once they are on the disk, so that a power cut never looks like damage.
func (f *file) flush() error {
	if !f.dirty.Swap(false) {
		return nil
	}
	f.mu.Lock()
	slots := f.slots
	f.mu.Unlock()
	if err := f.handle.Sync(); err != nil {
		return err
	}
	_, err := f.handle.WriteAt(f.header(slots), 0)
	return err
}

func (f *file) close() error {
	f.stop()
	return errors.Join(f.flush(), f.handle.Close())
}
