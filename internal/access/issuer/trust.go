package issuer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

const (
	maxTrustFile = 1 << 20
	rereadEvery  = time.Second
)

// trustedKeys is the keys of the newest content of a file or URL.
type trustedKeys struct {
	log         *slog.Logger
	trustDomain string
	keys        atomic.Pointer[[]envelope.Key]

	// content was parsed last, with the result contentErr.
	content    []byte
	contentErr error

	// failingSince is nil while the source works. fault is the text of the last error that was logged.
	failingSince atomic.Pointer[time.Time]
	fault        string
}

// report notes the outcome of a reload, and logs an error unless it repeats the last. It is for one goroutine at a time.
func (t *trustedKeys) report(err error) {
	if err == nil {
		t.failingSince.Store(nil)
		t.fault = ""
		return
	}
	t.failingSince.CompareAndSwap(nil, new(time.Now()))
	if err.Error() != t.fault {
		t.fault = err.Error()
		t.log.Warn("trusted keys did not reload", "error", err, "keys_in_use", len(*t.keys.Load()))
	}
}

func (t *trustedKeys) outageStart() *time.Time { return t.failingSince.Load() }

// FailingSince returns when a source from [Trust] began to fail, or the zero time while it works.
func FailingSince(source envelope.KeySource) time.Time {
	source.Keys() // A file is read again only when its keys are wanted.
	if followed, ok := source.(interface{ outageStart() *time.Time }); ok {
		return *cmp.Or(followed.outageStart(), &time.Time{})
	}
	return time.Time{}
}

// update is for one goroutine at a time. Content that is no key set leaves the keys as they were.
func (t *trustedKeys) update(content []byte) error {
	if t.content != nil && bytes.Equal(content, t.content) {
		return t.contentErr
	}
	set, err := jwks.ParseTokenKeys(content, t.trustDomain)
	if err != nil && !errors.Is(err, jwks.ErrNoKeys) {
		return err
	}
	for _, fault := range set.Faults {
		t.log.Warn("a trusted key is skipped, and its tokens are refused", "error", fault)
	}
	var keys []envelope.Key
	for _, key := range set.Keys {
		for _, algorithm := range key.Algorithms {
			keys = append(keys, envelope.Key{ID: key.ID, Algorithm: algorithm, Public: key.Public})
		}
	}
	t.keys.Store(&keys)
	t.content = content
	t.contentErr = err
	return err
}

// trustedFile reads its file again when keys are wanted and the last read is a second old,
// so it needs no goroutine and no Close.
type trustedFile struct {
	trustedKeys
	path     string
	opened   time.Time
	nextRead atomic.Int64 // time since opened

	reading sync.Mutex
}

// trustFile returns the keys of a JWKS file and follows changes to it. A change that cannot be
// read is logged and leaves the keys as they were; a set with no keys withdraws them all.
func trustFile(path string, options TrustOptions) (envelope.KeySource, error) {
	file := &trustedFile{path: path, opened: time.Now()}
	file.log = cmp.Or(options.Log, slog.Default()).With("file", path)
	file.trustDomain = options.TrustDomain
	if err := file.load(); err != nil {
		return nil, fmt.Errorf("trusted keys in %s: %w", path, err)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return envelope.KeySet(*file.keys.Load()), nil // a pipe can be read only once
	}
	file.nextRead.Store(int64(rereadEvery))
	return file, nil
}

func (f *trustedFile) Keys() []envelope.Key {
	if time.Since(f.opened) >= time.Duration(f.nextRead.Load()) {
		f.reread()
	}
	return *f.keys.Load()
}

// Refresh adds nothing to Keys, which already reads the file as often as is allowed.
func (*trustedFile) Refresh(context.Context) {}

// reread makes every caller wait, so that none uses a key that was withdrawn during a quiet spell.
func (f *trustedFile) reread() {
	f.reading.Lock()
	defer f.reading.Unlock()
	if time.Since(f.opened) < time.Duration(f.nextRead.Load()) {
		return
	}
	f.report(f.load())
	f.nextRead.Store(int64(time.Since(f.opened) + rereadEvery))
}

func (f *trustedFile) load() error {
	file, err := os.Open(f.path)
	if err != nil {
		return err
	}
	content, err := readAndClose(file)
	if err != nil {
		return err
	}
	return f.update(content)
}

func readAndClose(from io.ReadCloser) ([]byte, error) {
	raw, err := fileio.ReadAll(from, "it", maxTrustFile)
	err = errors.Join(err, from.Close())
	if err != nil {
		return nil, err
	}
	return textfile.Decode(raw)
}
