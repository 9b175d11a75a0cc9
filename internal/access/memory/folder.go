package memory

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

const (
	// FolderName is the place of the memories in a state folder.
	FolderName = "memory"
	// SecretBytes is the size of a store's secret.
	SecretBytes = 16
	// cacheBytes bounds the RAM that a server's memories take. The others are read from the disk when they are needed.
	cacheBytes = 128 << 20
	// sweepEvery is the least time between two searches of a shard for expired memories.
	sweepEvery = time.Hour
	lockRetry  = 2 * time.Millisecond
)

// Folder is the Store of one machine. Each memory is a [journal], in one of 256 subfolders that each have a lock.
// Nothing is written until a memory is used.
type Folder struct {
	path string
	// recent is nil where other processes use the folder too.
	recent *cache.Cache[*journal]
	shards [256]sync.Mutex
	secret atomic.Pointer[[]byte]
}

// OpenFolder returns the store of a server, which has the folder to itself.
func OpenFolder(path string) *Folder {
	return &Folder{path: path, recent: cache.New[*journal](cacheBytes)}
}

// ShareFolder returns the store of a process that uses the folder beside any number of others.
func ShareFolder(path string) *Folder { return &Folder{path: path} }

// Secret implements [Store].
func (f *Folder) Secret(context.Context) ([]byte, error) {
	if secret := f.secret.Load(); secret != nil {
		return *secret, nil
	}
	path := filepath.Join(f.path, "secret")
	secret, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		secret, err = createSecret(path)
	}
	if err != nil {
		return nil, err
	}
	if len(secret) != SecretBytes {
		return nil, fmt.Errorf("%s is damaged; remove its folder, which makes every session forget", path)
	}
	f.secret.Store(&secret)
	return secret, nil
}

// createSecret returns the secret of another process that came first.
func createSecret(path string) ([]byte, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	secret := make([]byte, SecretBytes)
	_, _ = rand.Read(secret) // It never fails.
	draft := path + "." + rand.Text()
	if err := fileio.Create(draft, secret, fileio.Private); err != nil {
		return nil, err
	}
	defer os.Remove(draft) //nolint:errcheck // One that stays does no harm.
	if err := os.Link(draft, path); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.ReadFile(path)
}

// Guess implements [Store].
func (f *Folder) Guess(ctx context.Context, key string) (Summary, error) {
	outcome, err := f.serve(ctx, &Request{Key: key, Change: Change{Now: time.Now().UnixMilli()}})
	return outcome.Summary, err
}

// Apply implements [Store].
func (f *Folder) Apply(ctx context.Context, requests ...*Request) ([]Outcome, error) {
	outcomes := make([]Outcome, len(requests))
	for i, request := range requests {
		outcome, err := f.serve(ctx, request)
		if err != nil {
			return nil, err
		}
		outcomes[i] = outcome
	}
	return outcomes, nil
}

func (f *Folder) serve(ctx context.Context, request *Request) (Outcome, error) {
	unlock, err := f.lock(ctx, request.Key[:2])
	if err != nil {
		return Outcome{}, err
	}
	defer unlock()
	j, err := f.journalOf(request)
	if err != nil {
		return Outcome{}, err
	}
	if j.state.Until != 0 && j.state.expired(request.Now) {
		*j = journal{path: j.path}
	}
	if j.size == 0 && j.state.isChangedBy(&request.Change) {
		sweep(filepath.Dir(j.path))
	}
	size := j.state.size()
	outcome, err := j.state.serve(request, j.save)
	if f.recent != nil && j.state.size() != size {
		f.recent.Put(request.Key, j, j.state.size())
	}
	return outcome, err
}

func (f *Folder) journalOf(request *Request) (*journal, error) {
	if f.recent != nil {
		if j, ok := f.recent.Get(request.Key); ok {
			return j, nil
		}
	}
	path := filepath.Join(f.path, request.Key[:2], request.Key[2:])
	j, err := readJournal(path)
	if errors.Is(err, errDamaged) && request.Clear {
		j, err = &journal{path: path}, nil
	}
	if err == nil && f.recent != nil {
		f.recent.Put(request.Key, j, j.state.size())
	}
	return j, err
}

func (f *Folder) lock(ctx context.Context, shard string) (unlock func(), err error) {
	index, err := strconv.ParseUint(shard, 16, 8)
	if err != nil {
		return nil, err
	}
	if f.recent != nil {
		f.shards[index].Lock()
		return f.shards[index].Unlock, nil
	}
	folder := filepath.Join(f.path, shard)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(folder, ".lock"))
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return nil, fmt.Errorf("waiting for the lock of %s: %w", folder, err)
	}
	return func() { _ = lock.Close() }, nil // The lock ends with the process at the latest.
}

// sweep removes a shard's expired memories, unless that was done lately. What it fails to remove, a later sweep will.
func sweep(shard string) {
	mark := filepath.Join(shard, ".swept")
	if info, err := os.Stat(mark); err == nil && time.Since(info.ModTime()) < sweepEvery {
		return
	}
	_ = os.WriteFile(mark, []byte("\n"), fileio.Private)
	entries, _ := os.ReadDir(shard)
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil || entry.Name()[0] == '.' || time.Since(info.ModTime()) < sweepEvery {
			continue
		}
		j, err := readJournal(filepath.Join(shard, entry.Name()))
		if err == nil && j.state.expired(time.Now().UnixMilli()) {
			_ = os.Remove(j.path)
		}
	}
}
