package bundles

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"time"
)

const (
	// maxUnpacked bounds all of an archive, with its headers and the files that are not loaded.
	maxUnpacked = 2 * maxBundleSize
	// endMark is the size of the zeros that close a tar stream.
	endMark = 1024
)

var (
	errNotArchive = errors.New("a bundle is a folder or a .tar.gz archive, and this is a file of another kind")
	errUnpacked   = fmt.Errorf("the archive unpacks to more than %d MiB", maxUnpacked>>20)
)

// foreignFiles are OPA's other ways to ship policy. Skipping one would skip the rules in it.
var foreignFiles = map[string]string{"patch.json": "a delta", "policy.wasm": "a Wasm", "plan.json": "a plan", "plan.pb": "a plan"}

// unpack adds the files of a .tar.gz, named name in problems. Nothing is written to disk.
func (s *fileSet) unpack(name string, r io.Reader) {
	if err := s.addEntries(r); err != nil {
		s.problems = nil // Earlier problems may be effects of the damage.
		if !errors.Is(err, errNotArchive) && !errors.Is(err, errUnpacked) {
			err = fmt.Errorf("the archive is damaged or only partly written: %w", err)
		}
		s.abandon(name, "%v", err)
	}
}

func (s *fileSet) addEntries(r io.Reader) error {
	unzipped, err := gzip.NewReader(r)
	if errors.Is(err, gzip.ErrHeader) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errNotArchive
	} else if err != nil {
		return err
	}
	stream := &io.LimitedReader{R: unzipped, N: maxUnpacked}
	err = s.addTar(stream)
	if err == nil && !s.incomplete {
		// The checksum comes last. Some programs pad the file after it.
		if _, tailErr := io.Copy(io.Discard, stream); !errors.Is(tailErr, gzip.ErrHeader) {
			err = tailErr
		}
	}
	if stream.N == 0 {
		return errUnpacked
	}
	return err
}

func (s *fileSet) addTar(stream *io.LimitedReader) error {
	entries := tar.NewReader(stream)
	// A sparse file is larger than its share of the stream.
	room := int64(maxUnpacked)
	for count := 0; !s.incomplete; count++ {
		before := stream.N
		header, err := entries.Next()
		switch {
		case errors.Is(err, io.EOF) && before-stream.N < endMark:
			return io.ErrUnexpectedEOF
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return err
		case header.Size > room:
			return errUnpacked
		case count == maxEntries:
			s.abandon("", "the bundle has more than %d files and folders", maxEntries)
		}
		room -= max(header.Size, 0)
		s.addEntry(header, entries)
		if _, err := io.Copy(io.Discard, entries); err != nil { //nolint:gosec // The stream and room bound it.
			return err
		}
	}
	return nil
}

func (s *fileSet) addEntry(header *tar.Header, content io.Reader) {
	name := entryName(header.Name)
	_, repeated := s.content[name]
	switch {
	case header.Typeflag == tar.TypeDir, header.Typeflag == tar.TypeXGlobalHeader, skippedEntry(name):
	case foreignFiles[name] != "":
		s.abandon(name, "this is %s bundle; pdp loads only whole bundles of Rego and data", foreignFiles[name])
	case header.Typeflag != tar.TypeReg && header.Typeflag != tar.TypeGNUSparse:
		if path.Ext(name) == "" || isPolicyFile(name) {
			s.fail(name, "an archive cannot hold policy in a link or a special file")
		}
	case repeated:
		s.fail(name, "the archive holds this file twice")
	case s.wants(name):
		s.add(name, content)
	}
}

// entryName is a path in an archive or a signature, as a bundle spells it.
func entryName(name string) string { return path.Clean("/" + name)[1:] }

// skippedEntry is [ignored] for a whole path. Rules count in any folder, because `opa build` keeps
// the path at which it found them, and that may pass through a hidden one.
func skippedEntry(name string) bool {
	if name == "" || ignored(name) {
		return true
	}
	return roleOf(name) != regoFile && slices.ContainsFunc(strings.Split(path.Dir(name), "/"), func(folder string) bool {
		return folder != "." && ignored(folder)
	})
}

// pack returns a .tar.gz that depends on nothing but the files' names and content.
func pack(files map[string][]byte) ([]byte, error) {
	var archive bytes.Buffer
	zipped := gzip.NewWriter(&archive)
	entries := tar.NewWriter(zipped)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		// Stock opa writes the leading slash too.
		header := &tar.Header{Typeflag: tar.TypeReg, Name: "/" + name, Size: int64(len(files[name])), Mode: 0o644, ModTime: time.Unix(0, 0)}
		if err := entries.WriteHeader(header); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if _, err := entries.Write(files[name]); err != nil {
			return nil, err
		}
	}
	err := errors.Join(entries.Close(), zipped.Close())
	return archive.Bytes(), err
}
