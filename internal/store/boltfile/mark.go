package boltfile

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

// A mark is a small file beside a database. It shows that the database existed, and names a transaction
// that was on the disk. It is written after the transaction, so a crash can only leave it behind, never ahead.
const markLayout = "pdp-mark 0001 %020d"

func markPath(path string) string { return path + ".mark" }

// WasCreated reports whether there has been a database at path, even if it is gone.
func WasCreated(path string) bool {
	_, err := os.Stat(markPath(path))
	return err == nil
}

func encodeMark(txid uint64) []byte {
	text := fmt.Appendf(nil, markLayout, txid)
	return fmt.Appendf(text, " %08x\n", crc32.ChecksumIEEE(text))
}

// readMark returns 0 for a mark that is missing or damaged.
func readMark(path string) (txid uint64, err error) {
	text, err := os.ReadFile(markPath(path))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	_, _ = fmt.Sscanf(string(text), markLayout, &txid) // The comparison finds every failure.
	if !bytes.Equal(text, encodeMark(txid)) {
		return 0, nil
	}
	return txid, nil
}

func (db *DB) writeMark(txid uint64) (err error) {
	if db.mark != nil {
		_, err = db.mark.WriteAt(encodeMark(txid), 0)
		return err
	}
	if err := fileio.Replace(markPath(db.path), encodeMark(txid), fileio.Private); err != nil {
		return err
	}
	db.mark, err = os.OpenFile(markPath(db.path), os.O_WRONLY, 0)
	return err
}
