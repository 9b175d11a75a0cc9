package routes

import (
	"sync/atomic"

	"github.com/seal-pdp/seal-pdp/seal"
)

// File is the last good table of a file. It is safe for concurrent use, and a nil File names nothing.
type File struct {
	path  string
	table atomic.Pointer[Table]
}

// Open loads a file of routes.
func Open(path string) (*File, error) {
	f := &File{path: path}
	if err := f.Reload(); err != nil {
		return nil, err
	}
	return f, nil
}

// Reload reads the file again. After an error the table is as it was.
func (f *File) Reload() error {
	if f == nil {
		return nil
	}
	table, err := Load(f.path)
	if err == nil {
		f.table.Store(&table)
	}
	return err
}

// Find is [Table.Find] on the table of this moment.
func (f *File) Find(requested string) (Route, *seal.Error) {
	if f == nil {
		return Route{}, nil
	}
	return f.table.Load().Find(requested)
}
