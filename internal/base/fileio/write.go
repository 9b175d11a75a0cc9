package fileio

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Who may read a file. Only its owner may write it.
const (
	Private fs.FileMode = 0o600
	Public  fs.FileMode = 0o644
)

// Replace puts data at path. After a crash the path contains the old content or the new, never a part.
func Replace(path string, data []byte, mode fs.FileMode) error {
	folder := filepath.Dir(path)
	draft, err := os.CreateTemp(folder, "."+filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	_ = draft.Chmod(mode) // Some file systems have no modes. The draft starts private.
	err = Fill(draft, data)
	if err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		_ = os.Remove(draft.Name())
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	SyncFolder(folder)
	return nil
}

// ReplaceJSON is [Replace] for a private file that contains value as compact JSON.
func ReplaceJSON(path string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return Replace(path, data, Private)
}

// Create writes a new file. It never replaces one, which may be the only copy of a key.
func Create(path string, data []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err := Fill(file, data); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// Fill writes data, waits until it is on the disk, and closes the file whatever happens.
func Fill(file *os.File, data []byte) error {
	_, err := file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

// SyncFolder makes new names durable where the system can; Windows cannot.
func SyncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// ReplaceIndented is [ReplaceJSON] for a file that people read too.
func ReplaceIndented(path string, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return Replace(path, append(data, '\n'), Private)
}
