package boltfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"strconv"

	"go.etcd.io/bbolt"
)

// The keys of the meta bucket.
const versionKey, sumKey = "version", "sum"

// Tx is a transaction. Its keys and values last until it ends. A bucket exists from its first Put.
type Tx struct {
	bolt *bbolt.Tx
	// sum adds up the hashes of all entries, so that a change need hash only what it touches.
	sum uint64
}

func hashEntry(bucket string, key, value []byte) uint64 {
	valueSum := sha256.Sum256(value)
	text := append(make([]byte, 0, 256), valueSum[:]...)
	text = binary.AppendUvarint(text, uint64(len(bucket)))
	sum := sha256.Sum256(append(append(text, bucket...), key...))
	return binary.BigEndian.Uint64(sum[:])
}

func formatSum(sum uint64) string { return strconv.FormatUint(sum, 16) }

// keepingSum runs change, and stores the checksum as it has left it.
func keepingSum(bolt *bbolt.Tx, metaBucket string, change func(*Tx) error) error {
	meta, err := bolt.CreateBucketIfNotExists([]byte(metaBucket))
	if err != nil {
		return err
	}
	tx := &Tx{bolt: bolt}
	tx.sum, _ = strconv.ParseUint(string(meta.Get([]byte(sumKey))), 16, 64) // A migration finds none, and sets it.
	if err := change(tx); err != nil {
		return err
	}
	return meta.Put([]byte(sumKey), []byte(formatSum(tx.sum)))
}

// Buckets returns the names of the buckets.
func (tx *Tx) Buckets() (names []string) {
	cursor := tx.bolt.Cursor()
	for name, _ := cursor.First(); name != nil; name, _ = cursor.Next() {
		names = append(names, string(name))
	}
	return names
}

// Get returns nil for a key that is absent.
func (tx *Tx) Get(bucket string, key []byte) []byte {
	if b := tx.bolt.Bucket([]byte(bucket)); b != nil {
		return b.Get(key)
	}
	return nil
}

// From yields in order the entries from the key start on. The bucket must not be changed meanwhile.
func (tx *Tx) From(bucket string, start []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		b := tx.bolt.Bucket([]byte(bucket))
		if b == nil {
			return
		}
		cursor := b.Cursor()
		for key, value := cursor.Seek(start); key != nil; key, value = cursor.Next() {
			if !yield(key, value) {
				return
			}
		}
	}
}

// Put sets a key.
func (tx *Tx) Put(bucket string, key, value []byte) error {
	b, err := tx.bolt.CreateBucketIfNotExists([]byte(bucket))
	if err != nil {
		return err
	}
	old := storedHash(b, bucket, key)
	if err := b.Put(key, value); err != nil {
		return err
	}
	tx.sum += hashEntry(bucket, key, value) - old
	return nil
}

// Delete removes a key, if it is there.
func (tx *Tx) Delete(bucket string, key []byte) error {
	b := tx.bolt.Bucket([]byte(bucket))
	if b == nil {
		return nil
	}
	old := storedHash(b, bucket, key)
	if err := b.Delete(key); err != nil {
		return err
	}
	tx.sum -= old
	return nil
}

// storedHash returns 0 for an absent key. It seeks, since Get cannot tell that from an empty value.
func storedHash(b *bbolt.Bucket, bucket string, key []byte) uint64 {
	found, value := b.Cursor().Seek(key)
	if found == nil || !bytes.Equal(found, key) {
		return 0
	}
	return hashEntry(bucket, key, value)
}
