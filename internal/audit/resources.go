package audit

import (
	"net"
	"slices"
	"strconv"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
)

const (
	// maxResources bounds the resources of one record, in bytes before escaping.
	maxResources = 8 << 10
	// itemCost is what quotes, commas and brackets add to each text.
	itemCost = 5
)

// Resources is what a call touched, in normal form. A call that touched nothing has an empty one.
type Resources struct {
	Paths []string `json:"paths"`
	// WrittenPaths is left out when it equals Paths.
	WrittenPaths []string `json:"written_paths"`
	// Hosts are host:port, with port 0 for a bare host.
	Hosts    []string   `json:"hosts"`
	Commands [][]string `json:"commands"`
	// Unreadable names the kinds with a resource that could not be read.
	Unreadable []string `json:"unreadable"`
	FileURL    bool     `json:"file_url"`
	// Effects are the parts of an inspected command, or of a hook's file call. Each is a kind and then a path, a
	// host:port or a command's words. A request to an unknown host has only its kind.
	Effects [][]string `json:"effects"`
	// Keys identifies the entry of tools.yaml that applied.
	Keys string `json:"keys"`
	// Truncated is set when some resources did not fit.
	Truncated bool `json:"truncated"`
}

// UnreadableEffect is the kind of a part of a command that could not be read.
const UnreadableEffect = "unreadable"

// NewResources keeps as many whole resources as fit in a record.
func NewResources(facts *resource.Facts, keys string) *Resources {
	r, room := &Resources{FileURL: facts.FileURL, Keys: keys}, maxResources
	fits := func(texts ...string) bool { return r.fits(&room, texts) }
	keep := func(texts []string) []string {
		if end := slices.IndexFunc(texts, func(text string) bool { return !fits(text) }); end >= 0 {
			return texts[:end]
		}
		return texts
	}
	r.Paths = keep(facts.Paths)
	for _, endpoint := range facts.Endpoints {
		if host := net.JoinHostPort(endpoint.Host, strconv.Itoa(endpoint.Port)); fits(host) {
			r.Hosts = append(r.Hosts, host)
		}
	}
	for _, words := range facts.Commands {
		if fits(words...) {
			r.Commands = append(r.Commands, words)
		}
	}
	if !slices.Equal(facts.Paths, facts.WrittenPaths) {
		r.WrittenPaths = keep(facts.WrittenPaths)
	}
	for kind, cause := range facts.Unreadable {
		if cause != "" {
			r.Unreadable = append(r.Unreadable, resource.Kind(kind).String())
		}
	}
	return r
}

// fits takes the texts' size from room, and marks the resources as truncated if it runs out.
func (r *Resources) fits(room *int, texts []string) bool {
	for _, text := range texts {
		*room -= len(text) + itemCost
		r.Truncated = r.Truncated || len(text) > maxText
	}
	r.Truncated = r.Truncated || *room < 0
	return !r.Truncated
}

// AddEffects keeps as many effects as fit in a room of their own. A builtin goes on record as ":", without its words.
func (r *Resources) AddEffects(effects []shell.Effect, unreadable bool) {
	if unreadable {
		r.Effects = append(r.Effects, []string{UnreadableEffect})
	}
	room := maxResources
	for _, effect := range effects {
		item := []string{string(effect.Kind)}
		switch {
		case effect.Builtin:
			item = append(item, ":")
		case effect.Command != nil:
			item = append(item, effect.Command...)
		case effect.Path != "":
			item = append(item, effect.Path)
		}
		for _, endpoint := range resource.OfAddress(effect).Endpoints {
			item = append(item, net.JoinHostPort(endpoint.Host, strconv.Itoa(endpoint.Port)))
		}
		if !r.fits(&room, item) {
			return
		}
		r.Effects = append(r.Effects, item)
	}
}

// Facts returns the resources as policy saw them, or nil unless all of them are there and well formed.
func (r *Resources) Facts() *resource.Facts {
	if r == nil || r.Truncated || slices.ContainsFunc(r.Commands, func(words []string) bool { return len(words) == 0 }) {
		return nil
	}
	facts := &resource.Facts{Paths: r.Paths, WrittenPaths: r.WrittenPaths, Commands: r.Commands, FileURL: r.FileURL}
	if len(r.WrittenPaths) == 0 {
		facts.WrittenPaths = r.Paths
	}
	for _, text := range r.Hosts {
		host, digits, _ := net.SplitHostPort(text)
		port, err := strconv.Atoi(digits)
		if err != nil {
			return nil
		}
		facts.Endpoints = append(facts.Endpoints, resource.Endpoint{Host: host, Port: port})
		if !slices.Contains(facts.Hosts, host) {
			facts.Hosts = append(facts.Hosts, host)
		}
	}
	for kind := range facts.Unreadable {
		if name := resource.Kind(kind).String(); slices.Contains(r.Unreadable, name) {
			facts.Unreadable[kind] = "a " + name + " could not be read"
		}
	}
	return facts
}

func (r *Resources) appendMember(out []byte) []byte {
	if r == nil {
		return out
	}
	out = append(out, `,"resources":`...)
	start := len(out)
	out = appendList(out, `,"paths":`, r.Paths, appendWord)
	out = appendList(out, `,"written_paths":`, r.WrittenPaths, appendWord)
	out = appendList(out, `,"hosts":`, r.Hosts, appendWord)
	out = appendList(out, `,"commands":`, r.Commands, appendWords)
	out = appendList(out, `,"effects":`, r.Effects, appendWords)
	out = appendList(out, `,"unreadable":`, r.Unreadable, appendWord)
	out = appendText(out, `,"keys":`, r.Keys)
	if r.FileURL {
		out = append(out, `,"file_url":true`...)
	}
	if r.Truncated {
		out = append(out, `,"truncated":true`...)
	}
	return closeObject(out, start)
}

// closeObject makes an object of the members from start on, each of which begins with a comma.
func closeObject(out []byte, start int) []byte {
	if len(out) == start {
		return append(out, "{}"...)
	}
	out[start] = '{'
	return append(out, '}')
}

func appendList[T any](out []byte, label string, list []T, appendOne func([]byte, T) []byte) []byte {
	if len(list) == 0 {
		return out
	}
	out = append(append(out, label...), '[')
	for _, element := range list {
		out = append(appendOne(out, element), ',')
	}
	out[len(out)-1] = ']'
	return out
}

func appendWords(out []byte, words []string) []byte { return appendList(out, "", words, appendWord) }

func appendWord(out []byte, word string) []byte {
	if word == "" {
		return append(out, `""`...)
	}
	return appendText(out, "", word)
}
