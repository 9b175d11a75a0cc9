package boltfile

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.etcd.io/bbolt"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, path string) *DB {
	t.Helper()
	db, err := Open(path, "meta")
	check(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func put(db *DB, key, value string) error {
	return db.Batch(func(tx *Tx) error { return tx.Put("a", []byte(key), []byte(value)) })
}

func dump(t testing.TB, db *DB) map[string]string {
	t.Helper()
	all := map[string]string{}
	check(t, db.View(func(tx *Tx) error {
		for _, bucket := range tx.Buckets() {
			for key := range tx.From(bucket, nil) {
				all[bucket+"/"+string(key)] = string(tx.Get(bucket, key))
			}
		}
		return nil
	}))
	return all
}

// sample is a closed database with branches, overflow, free pages and inline buckets. Its last change is a revocation.
func sample(t testing.TB) (path string, want map[string]string) {
	path = filepath.Join(t.TempDir(), "sample.db")
	db := open(t, path)
	check(t, db.Update(func(tx *Tx) (err error) {
		for i := range 40 {
			err = errors.Join(err, tx.Put("a", fmt.Appendf(nil, "key %d", i), bytes.Repeat([]byte("v"), 10*i)))
		}
		return errors.Join(err, tx.Put("b", []byte("large"), make([]byte, 5000)), tx.Put("c", []byte("small"), nil))
	}))
	check(t, put(db, "key 7", "revoked"))
	want = dump(t, db)
	check(t, db.Close())
	return path, want
}

func wantNamed(t *testing.T, path string, err error) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), path+" is damaged") || !strings.Contains(err.Error(), "remove "+markPath(path)) {
		t.Fatalf("got %v, want the file and the remedy", err)
	}
}

func TestDamageAnywhereIsNamedOrHarmless(t *testing.T) {
	t.Parallel()
	path, want := sample(t)
	whole, mark := read(t, path), read(t, markPath(path))
	named, harmless := 0, 0
	try := func(what string, content []byte) {
		check(t, os.WriteFile(path, content, 0o600))
		db, err := Open(path, "meta")
		if err != nil {
			wantNamed(t, path, err)
			named++
			return
		}
		if harmless++; !maps.Equal(dump(t, db), want) {
			t.Fatalf("%s changed the records in silence", what)
		}
		check(t, errors.Join(db.Close(), os.WriteFile(markPath(path), mark, 0o600)))
	}
	random, pageSize := rand.New(rand.NewPCG(1, 2)), os.Getpagesize()
	for page := 0; page < len(whole); page += pageSize {
		if !bytes.ContainsFunc(whole[page:page+pageSize], func(r rune) bool { return r != 0 }) {
			continue
		}
		for i := range 40 {
			at := page + random.IntN([]int{headerSize + metaSize, 400, pageSize}[i%3])
			flipped := bytes.Clone(whole)
			flipped[at] ^= 1 << random.IntN(8)
			try(fmt.Sprint("a bit of byte ", at), flipped)
		}
		zeroed := bytes.Clone(whole)
		clear(zeroed[page : page+pageSize])
		try(fmt.Sprint("zeros at ", page), zeroed)
		try(fmt.Sprint("a cut at ", page), whole[:page])
		try(fmt.Sprint("a cut after ", page), whole[:page+100])
	}
	if named < 100 || harmless < 100 {
		t.Errorf("%d were named and %d harmless, want many of each", named, harmless)
	}
}

func TestAMissingOrOlderFileIsNamedUntilItsMarkIsRemoved(t *testing.T) {
	path, _ := sample(t)
	older := read(t, path)
	db := open(t, path)
	check(t, errors.Join(put(db, "key 8", "revoked"), db.Close()))
	for _, harm := range []func() error{
		func() error { return os.WriteFile(path, older, 0o600) },
		func() error { return os.Remove(path) },
	} {
		check(t, harm())
		_, err := Open(path, "meta")
		wantNamed(t, path, err)
		check(t, os.Remove(markPath(path)))
		check(t, open(t, path).Close())
	}
}

func TestAPowerCutAtAnyStepOfAChangeStopsNoRestart(t *testing.T) {
	path, _ := sample(t)
	db := open(t, path)
	before, mark, old := read(t, path), read(t, markPath(path)), dump(t, db)
	check(t, put(db, "key 8", "revoked"))
	after, changed, newest := read(t, path), dump(t, db), db.mirrored.Load()
	check(t, db.Close())
	pageSize := os.Getpagesize()
	for written := 0; written <= 2*metaSize; written += 8 {
		// The data pages come first, then the transaction's meta page, then its copy.
		torn := append(bytes.Clone(before[:2*pageSize]), after[2*pageSize:]...)
		for i := range written {
			at := (int(newest)+i/metaSize)%2*pageSize + headerSize + i%metaSize
			torn[at] = after[at]
		}
		check(t, errors.Join(os.WriteFile(path, torn, 0o600), os.WriteFile(markPath(path), mark[:len(mark)-written%16], 0o600)))
		db := open(t, path)
		if got := dump(t, db); !maps.Equal(got, changed) && (written >= metaSize || !maps.Equal(got, old)) {
			t.Errorf("with %d bytes written, the records are wrong", written)
		}
		check(t, db.Close())
	}
}

func TestDamageWhileOpenEndsAllUse(t *testing.T) {
	for name, harm := range map[string]func(path string) error{
		"emptied": func(path string) error { return os.Truncate(path, 0) },
		"removed": os.Remove,
		"edited": func(path string) error {
			err := os.WriteFile(path, bytes.ReplaceAll(read(t, path), []byte("revoked"), []byte("revokee")), 0o600)
			return errors.Join(err, os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour))) // File times are coarse.
		},
	} {
		t.Run(name, func(t *testing.T) {
			path, _ := sample(t)
			db := open(t, path)
			check(t, os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)))
			check(t, put(db, "a touch", "is no damage"))
			check(t, harm(path))
			wantNamed(t, path, db.View(func(*Tx) error { return nil }))
			wantNamed(t, path, put(db, "k", "v"))
			wantNamed(t, path, db.Damage())
		})
	}
}

func TestHonestUseIsNeverTakenForDamage(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "busy.db")
	db := open(t, path)
	for round := range uint64(24) {
		var writers sync.WaitGroup
		for writer := range uint64(4) {
			writers.Go(func() {
				err := db.Batch(func(tx *Tx) (err error) {
					random := rand.New(rand.NewPCG(round, writer))
					for range 600 {
						bucket, key := fmt.Sprint(random.IntN(2)), fmt.Appendf(nil, "%0100d", random.IntN(2000))
						if random.Uint64N(8) < round%12 {
							err = errors.Join(err, tx.Delete(bucket, key))
						} else {
							err = errors.Join(err, tx.Put(bucket, key, make([]byte, random.IntN(3)*random.IntN(300))))
						}
					}
					return err
				})
				if err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		_, err := db.verify(db.mirrored.Load())
		check(t, err)
	}
}

func TestOtherFormatVersions(t *testing.T) {
	written := func(version string) string {
		path := filepath.Join(t.TempDir(), "other.db")
		plain, err := bbolt.Open(path, 0o600, nil)
		check(t, err)
		for _, entry := range [][3]string{{"meta", versionKey, version}, {"a", "key", "value"}} {
			check(t, plain.Update(func(tx *bbolt.Tx) error { return (&Tx{bolt: tx}).Put(entry[0], []byte(entry[1]), []byte(entry[2])) }))
		}
		check(t, plain.Close())
		return path
	}
	path := written("1")
	for range 2 {
		db := open(t, path)
		if got := dump(t, db); got["a/key"] != "value" || got["meta/version"] != "2" {
			t.Errorf("the migration left %v", got)
		}
		check(t, db.Close())
	}
	if _, err := Open(written("3"), "meta"); err == nil || !strings.Contains(err.Error(), "other.db has format version 3") {
		t.Errorf("a newer file: %v", err)
	}
	// Version 1 has no copy of its newest meta page.
	path = written("1")
	flipped := read(t, path)
	flipped[os.Getpagesize()+headerSize+20] ^= 1
	check(t, os.WriteFile(path, flipped, 0o600))
	_, err := Open(path, "meta")
	wantNamed(t, path, err)
}

func FuzzInspect(f *testing.F) {
	path, _ := sample(f)
	whole := read(f, path)
	want, err := inspect(bytes.NewReader(whole), int64(len(whole)), "meta")
	check(f, err)
	f.Add(uint16(8200), []byte{1, 0, 0xFF})
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		content := bytes.Clone(whole)
		copy(content[int(at)%len(content):], patch)
		found, err := inspect(bytes.NewReader(content), int64(len(content)), "meta")
		if err == nil && found.storedSum == formatSum(found.sum) && found.txid == want.txid && found.sum != want.sum {
			t.Fatalf("other records passed: %+v", found)
		}
	})
}
