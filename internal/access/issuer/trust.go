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

// trustedFile reads its file again when keys are wanted and the last look is a second old,
// so it needs no goroutine and no Close.
type trustedFile struct {
	trustedKeys
	path     string
	opened   time.Time
	nextLook atomic.Int64 // time since opened
	outage   outage

	looking sync.Mutex
	fault   string // the last one logged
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
	file.nextLook.Store(int64(rereadEvery))
	return file, nil
}

func (f *trustedFile) Keys() []envelope.Key {
	if time.Since(f.opened) >= time.Duration(f.nextLook.Load()) {
		f.reread()
	}
	return *f.keys.Load()
}

// Refresh adds nothing to Keys, which already looks as often as is allowed.
func (*trustedFile) Refresh(context.Context) {}

// reread makes every caller wait, so that none uses a key that was withdrawn during a quiet spell.
func (f *trustedFile) reread() {
	f.looking.Lock()
	defer f.looking.Unlock()
	if time.Since(f.opened) < time.Duration(f.nextLook.Load()) {
		return
	}
	err := f.load()
	f.outage.note(err)
	if err == nil {
		f.fault = ""
	} else if err.Error() != f.fault {
		f.fault = err.Error()
		f.log.Warn("trusted keys did not reload", "error", err, "keys_in_use", len(*f.keys.Load()))
	}
	f.nextLook.Store(int64(time.Since(f.opened) + rereadEvery))
}

func (f *trustedFile) load() error {
	content, err := readText(f.path)
	if err != nil {
		return err
	}
	return f.update(content)
}

func readText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return readAndClose(file)
}

func readAndClose(from io.ReadCloser) ([]byte, error) {
	raw, err := fileio.ReadAll(from, "it", maxTrustFile)
	if err = errors.Join(err, from.Close()); err != nil {
		return nil, err
	}
	return textfile.Decode(raw)
}
