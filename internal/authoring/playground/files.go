package playground

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// Files past these bounds take part in a trial, but are not sent to the editor.
	maxShownFile  = 1 << 20
	maxShownTotal = 8 << 20
	maxEdits      = 256
	maxNameBytes  = 512
)

// Sources are a bundle's files, for an editor.
type Sources struct {
	Revision string   `json:"revision"`
	Digest   string   `json:"digest"`
	Contexts []string `json:"contexts"`
	Files    []File   `json:"files"`
}

// File has no Text if it is too large to edit.
type File struct {
	Name string  `json:"name"`
	Text *string `json:"text,omitempty"`
}

// Sources returns the bundle as it is now.
func (p *Playground) Sources() (*Sources, error) {
	bundle, err := p.currentBundle()
	if err != nil {
		return nil, err
	}
	sources := &Sources{
		Revision: bundle.Revision,
		Digest:   bundle.Digest(),
		Contexts: append([]string{}, bundle.Policy.ContextNames()...),
		Files:    []File{},
	}
	room := maxShownTotal
	for name, text := range bundle.Texts() {
		if strings.HasPrefix(name, ".") {
			continue // The manifest says nothing about calls.
		}
		file := File{Name: name}
		if len(text) <= min(maxShownFile, room) {
			file.Text = new(string(text))
			room -= len(text)
		}
		sources.Files = append(sources.Files, file)
	}
	return sources, nil
}

func checkNames(edits map[string]*string) error {
	if len(edits) > maxEdits {
		return fmt.Errorf("%w: it edits more than %d files", ErrInvalid, maxEdits)
	}
	for name := range edits {
		if !fs.ValidPath(name) || name == "." || len(name) > maxNameBytes || strings.ContainsAny(name, "\\\x00") {
			return fmt.Errorf("%w: %s is not a path inside a bundle, such as seal/rules/rules.rego", ErrInvalid, seal.Quote(name))
		}
	}
	return nil
}

// eachFile reads an archive from [bundles.Bundle.Snapshot].
func eachFile(archive []byte, visit func(name string, size int64, content io.Reader) error) error {
	unzipped, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		return err
	}
	for entries := tar.NewReader(unzipped); ; {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil || errors.Is(err, tar.ErrInsecurePath) {
			err = visit(strings.TrimPrefix(header.Name, "/"), header.Size, entries)
		}
		if err != nil {
			return err
		}
	}
}

// loadEdited loads the archive with the edits in place of its own files.
func loadEdited(archive []byte, edits map[string]*string) (*bundles.Bundle, error) {
	var edited bytes.Buffer
	zipped := gzip.NewWriter(&edited)
	entries := tar.NewWriter(zipped)
	add := func(name string, size int64, content io.Reader) error {
		err := entries.WriteHeader(&tar.Header{Typeflag: tar.TypeReg, Name: name, Size: size})
		if err == nil {
			_, err = io.CopyN(entries, content, size)
		}
		return err
	}
	err := eachFile(archive, func(name string, size int64, content io.Reader) error {
		if _, replaced := edits[name]; replaced {
			return nil
		}
		return add(name, size, content)
	})
	for _, name := range slices.Sorted(maps.Keys(edits)) {
		if text := edits[name]; text != nil && err == nil {
			err = add(name, int64(len(*text)), strings.NewReader(*text))
		}
	}
	if err := errors.Join(err, entries.Close(), zipped.Close()); err != nil {
		return nil, err
	}
	return bundles.Unpack(edited.Bytes())
}
