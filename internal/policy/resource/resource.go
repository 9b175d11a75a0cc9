// Package resource finds the paths, URLs and commands in a call's arguments and puts them,
// and the policy entries that they are compared with, in one normal form. It judges nothing.
//
// A form that a tool could read differently from us is not guessed at: it is unreadable.
package resource

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Kind is a sort of resource, in the order in which allowlists are judged.
type Kind int

// The kinds of resource.
const (
	Path Kind = iota
	Command
	URL
	kinds
)

func (k Kind) String() string { return [...]string{"path", "command", "url"}[k] }

// Facts is what one call touches.
type Facts struct {
	// Paths are absolute and clean, each once.
	Paths []string
	// WrittenPaths are as the caller wrote them, unreadable ones included, each once.
	WrittenPaths []string
	// Hosts are lower-case ASCII with no port and no brackets, each once.
	Hosts []string
	// Endpoints are the hosts with their ports, each once.
	Endpoints []Endpoint
	// Commands are argument vectors, none empty.
	Commands [][]string
	// FileURL is set when one of the paths came as a file: URL.
	FileURL bool
	// Unreadable says, for each kind, why its first unreadable resource is so.
	// The text quotes the caller's arguments.
	Unreadable [kinds]string

	// Aliases is nil unless the caller's context uses a folder's name.
	Aliases *Aliases
	// Parts, if there are any, are judged in place of the call. Each has a Part.
	Parts []Facts
	Part  *Part
}

// Endpoint is a host and a port. The port is 0 for a bare host that names none.
type Endpoint struct {
	Host string
	Port int
}

// Find searches arguments at any depth.
func (k *Keys) Find(arguments jsontree.Value) Facts {
	s := search{keys: k}
	s.all(arguments)
	return s.Facts
}

func (s *search) all(arguments jsontree.Value) {
	s.anywhere(arguments)
	s.Paths, s.WrittenPaths = unique(s.Paths), unique(s.WrittenPaths)
	s.Hosts, s.Endpoints = unique(s.Hosts), unique(s.Endpoints)
}

type search struct {
	Facts
	keys *Keys
	// seen counts the resources of each kind, readable or not.
	seen [kinds]int
	// scriptAfterFault counts the bytes of shell that follow an unreadable command.
	scriptAfterFault int
	// brokenScripts counts the scripts that did not parse.
	brokenScripts int

	// inspects is set when commands go to scripts unread. folder is where those in the current object run.
	inspects bool
	scripts  []Script
	folder   string
}

func (s *search) anywhere(value jsontree.Value) {
	for element := range value.Elements() {
		s.anywhere(element)
	}
	outer := s.folder
	if s.inspects {
		s.folder = s.workingFolder(value)
	}
	var beside *siblings
	for name, member := range value.Members() {
		key, isResource := s.keys.classify(name)
		if !isResource {
			s.anywhere(member)
			continue
		}
		if key.kind == Command && beside == nil {
			beside = findSiblings(value)
		}
		s.under(key, member, beside)
	}
	s.folder = outer
}

var (
	errNotText     = errors.New("it is not text")
	errEmptyObject = errors.New("it is an object that holds none")
)

// under reads the value of a key that names a resource.
func (s *search) under(key resourceKey, value jsontree.Value, beside *siblings) {
	switch value.Kind() {
	case jsontree.Absent, jsontree.Null, jsontree.Bool:
	case jsontree.Number:
		if !key.severalWords {
			s.note(key, errNotText)
		}
	case jsontree.String:
		s.note(key, s.readText(key, value.Text(), beside))
	case jsontree.Object:
		before := s.seen[key.kind]
		if s.anywhere(value); s.seen[key.kind] == before {
			s.note(key, errEmptyObject)
		}
	case jsontree.Array:
		if key.kind == Command && !holdsOnlyObjects(value) {
			s.note(key, s.addVector(value, beside))
			return
		}
		for element := range value.Elements() {
			s.under(key, element, beside)
		}
	}
}

func (s *search) readText(key resourceKey, text string, beside *siblings) error {
	switch {
	case key.program && s.inspects:
		// The tool hands this program the command, as it would a shell.
		return s.keep(Script{Vector: []string{text, "-c", ":"}}, beside.withoutArgs())
	case key.kind == Command && s.inspects:
		return s.keepText(text, beside)
	case key.program:
		return s.addCommands([][]string{{text}}, beside.withoutArgs())
	case key.kind == Command:
		return s.addScript(text, beside)
	case hasScheme(text, "file") && !key.bareHost:
		s.FileURL = true
		s.note(resourceKey{name: key.name, kind: Path}, s.addFileURL(text))
		return nil
	case key.kind == Path:
		return s.addPath(text)
	}
	read := readURL
	if key.bareHost {
		read = readBareHost
	}
	endpoint, err := read(text)
	if err == nil {
		s.Hosts, s.Endpoints = append(s.Hosts, endpoint.Host), append(s.Endpoints, endpoint)
	}
	return err
}

// note counts one resource, which err, when there is one, makes unreadable.
func (s *search) note(key resourceKey, err error) {
	s.seen[key.kind]++
	if err != nil && s.Unreadable[key.kind] == "" {
		noun := strings.Replace(key.kind.String(), "url", "URL", 1)
		s.Unreadable[key.kind] = fmt.Sprintf("the %s in argument %s cannot be judged: %v", noun, seal.Quote(key.name), err)
	}
}

func holdsOnlyObjects(list jsontree.Value) bool {
	for element := range list.Elements() {
		if element.Kind() != jsontree.Object {
			return false
		}
	}
	return !list.IsEmpty()
}

// unique keeps the first of each item, in order.
func unique[T comparable](items []T) []T {
	if len(items) < 2 {
		return items
	}
	seen := make(map[T]bool, min(len(items), 8))
	return slices.DeleteFunc(items, func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}
