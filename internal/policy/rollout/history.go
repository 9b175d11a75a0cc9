package rollout

import (
	"crypto"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	historyVersion = 1
	indexName      = "history.json"
	// keptRevisions is the length of the history. An older revision stays too while it is live.
	keptRevisions = 10
	shortDigest   = 16
)

var (
	digestForm = lazyregexp.New(`^[0-9a-f]{64}$`)
	// ourFile matches an archive, and a draft of one that a crash left behind.
	ourFile = lazyregexp.New(`^([0-9a-f]{64}\.tar\.gz|\.[0-9a-f]{64}\.tar\.gz\.\d+)$`)
)

// The notes on a revision that a rollback passes over unless it is named.
const (
	noteRolledBack = "rolled back"
	noteKeptBack   = "held"
	noteOlder      = "older"
)

type entry struct {
	Revision string    `json:"revision"`
	Digest   string    `json:"digest"`
	LoadedAt time.Time `json:"loaded_at"`
	// Source is a hash, since an address can contain a secret.
	Source string `json:"source"`
	Note   string `json:"note,omitempty"`
}

// history is the last good bundles, newest first: an index, and an archive named by each digest.
type history struct {
	folder  string
	Version int     `json:"version"`
	Entries []entry `json:"entries"`
}

func openHistory(folder string) (*history, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	h := &history{folder: folder, Version: historyVersion}
	const advice = "; deleting it loses only the list of earlier bundles"
	if err := statedir.Load(filepath.Join(folder, indexName), historyVersion, h, advice); err != nil {
		return nil, err
	}
	h.Entries = slices.DeleteFunc(h.Entries, func(e entry) bool { return !digestForm.MatchString(e.Digest) })
	return h, nil
}

func sourceID(source string) string {
	sum := sha256.Sum256([]byte(source))
	return hex.EncodeToString(sum[:16])
}

func (h *history) path(digest string) string { return filepath.Join(h.folder, digest+".tar.gz") }

func (h *history) index(digest string) int {
	return slices.IndexFunc(h.Entries, func(e entry) bool { return e.Digest == digest })
}

// add puts a source's bundle first, and drops the oldest entries but the one whose digest is live.
func (h *history) add(bundle *bundles.Bundle, source, live string, underPin bool) error {
	added := entry{Revision: bundle.Revision, Digest: bundle.Digest(), LoadedAt: bundle.LoadedAt, Source: sourceID(source)}
	known := h.index(added.Digest)
	if known == 0 {
		added.LoadedAt = h.Entries[0].LoadedAt // A restart is no new revision.
	}
	if underPin && known >= 0 {
		added.Note = h.Entries[known].Note
	} else if underPin {
		added.Note = noteKeptBack
	}
	archive, err := bundle.Snapshot()
	if err == nil {
		err = fileio.Replace(h.path(added.Digest), archive, fileio.Private)
	}
	if err != nil {
		return err
	}
	next := []entry{added}
	for _, e := range h.Entries {
		if e.Digest != added.Digest && (len(next) < keptRevisions || e.Digest == live) {
			next = append(next, e)
		}
	}
	return h.replace(next)
}

// adopt keeps a pinned bundle. One that another replica supplied goes last, and has no source.
func (h *history) adopt(bundle *bundles.Bundle, archive []byte) error {
	adopted := entry{Revision: bundle.Revision, Digest: bundle.Digest(), LoadedAt: bundle.LoadedAt}
	if err := fileio.Replace(h.path(adopted.Digest), archive, fileio.Private); err != nil || h.index(adopted.Digest) >= 0 {
		return err
	}
	return h.replace(append(slices.Clone(h.Entries[:min(len(h.Entries), keptRevisions)]), adopted))
}

// keepOlder keeps a bundle that was refused as older, so that a rollback can name it. It pushes out no good one.
func (h *history) keepOlder(bundle *bundles.Bundle, live string) error {
	if h.index(bundle.Digest()) >= 0 || h.index(live) >= keptRevisions {
		return nil
	}
	archive, err := bundle.Snapshot()
	if err == nil {
		err = h.adopt(bundle, archive)
	}
	return errors.Join(err, h.annotate(bundle.Digest(), noteOlder))
}

// annotate sets the note of a bundle, if it is in the history.
func (h *history) annotate(digest, note string) error {
	i := h.index(digest)
	if i < 0 || h.Entries[i].Note == note {
		return nil
	}
	h.Entries[i].Note = note // It applies until the next restart even if the disk is full.
	return h.replace(h.Entries)
}

// replace writes the index, and deletes the archives that it does not name.
func (h *history) replace(entries []entry) error {
	index := history{Version: historyVersion, Entries: entries}
	if err := fileio.ReplaceJSON(filepath.Join(h.folder, indexName), index); err != nil {
		return err
	}
	h.Entries = entries
	files, err := os.ReadDir(h.folder)
	for _, file := range files {
		// With `--state .`, the folder may be the one where the operator keeps bundles.
		if name := file.Name(); ourFile.MatchString(name) && h.index(strings.TrimSuffix(name, ".tar.gz")) < 0 {
			err = errors.Join(err, os.Remove(filepath.Join(h.folder, name)))
		}
	}
	return err
}

// load trusts the state folder no more than a source: the bundle is verified again. It needs no lock.
func (h *history) load(digest string, keys []crypto.PublicKey) (*bundles.Bundle, []byte, error) {
	if !digestForm.MatchString(digest) {
		return nil, nil, errors.New("its digest is malformed")
	}
	archive, err := os.ReadFile(h.path(digest))
	if err != nil {
		return nil, nil, err
	}
	bundle, err := unpackExactly(archive, digest, keys)
	return bundle, archive, err
}

func unpackExactly(archive []byte, digest string, keys []crypto.PublicKey) (*bundles.Bundle, error) {
	bundle, err := bundles.Unpack(archive, keys...)
	if err == nil && bundle.Digest() != digest {
		return nil, errors.New("the saved archive holds another bundle")
	}
	return bundle, err
}
