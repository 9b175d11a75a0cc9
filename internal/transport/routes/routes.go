// Package routes reads the --routes file, in which the operator names the tool
// and the envelope format for each path prefix.
package routes

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Route is what the operator says of the paths at and below Prefix.
type Route struct {
	Prefix string
	Tool   string
	Format string
	// Service is for a format that authorises its signers by service.
	Service string
}

// Apply puts the route's tool, format and service into a request.
func (r *Route) Apply(request *pdp.Request) {
	request.Tool = r.Tool
	request.Format = r.Format
	request.Service = r.Service
}

// Table is a list of routes, the longest prefix first. The empty Table names nothing.
type Table []Route

// Load reads a YAML or JSON list of routes.
func Load(file string) (Table, error) {
	raw, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	table, err := parse(file, raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return table, nil
}

func parse(name string, raw []byte) (table Table, err error) {
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, err
	}
	// A file that was truncated by accident must not send every path to the default format, with no tool named.
	if len(text) == 0 {
		return nil, errors.New("the file is empty; write [] for no routes")
	}
	reader := yamltree.Reader{Fail: func(line int, format string, args ...any) {
		err = cmp.Or[error](err, &textfile.Error{Line: line, Cause: fmt.Sprintf(format, args...)})
	}}
	for _, root := range reader.Read(name, text) {
		if root.Kind != yaml.SequenceNode {
			reader.Fail(root.Line, "expected a list of {prefix, tool, format, service}, not %s", yamltree.Describe(root))
		}
		for i := 0; i < len(root.Content) && err == nil; i++ {
			route := readRoute(&reader, root.Content[i])
			if err := route.check(table); err != nil {
				reader.Fail(root.Content[i].Line, "%v", err)
			}
			table = append(table, route)
		}
	}
	if err != nil {
		return nil, err
	}
	slices.SortFunc(table, func(a, b Route) int { return len(b.Prefix) - len(a.Prefix) })
	return table, nil
}

func readRoute(reader *yamltree.Reader, entry *yaml.Node) (route Route) {
	if entry.Kind != yaml.MappingNode {
		reader.Fail(entry.Line, "a route must be a mapping, such as {prefix: /read, tool: fs.read}, not %s", yamltree.Describe(entry))
	}
	fields := map[string]*string{"prefix": &route.Prefix, "tool": &route.Tool, "format": &route.Format, "service": &route.Service}
	for key, value := range yamltree.Members(entry) {
		switch field := fields[key.Value]; {
		case strings.HasPrefix(key.Value, "x-"): // A place for anchors and notes.
		case field == nil:
			reader.Fail(key.Line, "unknown field %.80q in a route%s", key.Value, nearmiss.Hint(key.Value, slices.Sorted(maps.Keys(fields))))
		case value.Kind != yaml.ScalarNode:
			reader.Fail(value.Line, "%s must be text, not %s", key.Value, yamltree.Describe(value))
		case !yamltree.IsNull(value):
			*field = value.Value
		}
	}
	return route
}

func (r *Route) check(earlier Table) error {
	if !isPlain(r.Prefix) || strings.ContainsAny(r.Prefix, "*?#") {
		return fmt.Errorf("the prefix %q must be a plain path such as /tools/read", r.Prefix)
	}
	r.Prefix = strings.TrimSuffix(r.Prefix, "/")
	switch {
	case slices.ContainsFunc(earlier, func(other Route) bool { return strings.EqualFold(other.Prefix, r.Prefix) }):
		return fmt.Errorf("the prefix %q is repeated", r.Prefix)
	case r.Tool != "" && !seal.ValidToolName(r.Tool):
		return fmt.Errorf("the tool name %q is not 1 to 256 of A-Z a-z 0-9 _ . : / -", r.Tool)
	case r.Format != "":
		return builtin.Check(r.Format)
	}
	return nil
}

// isPlain reports whether every server reads the path alike: none can decode or shorten it into another route.
func isPlain(requested string) bool {
	clean := path.Clean(requested)
	return strings.HasPrefix(requested, "/") && !strings.ContainsAny(requested, `%\;`) && (requested == clean || requested == clean+"/")
}

// Find returns the route for an undecoded path without its query, or the zero Route.
func (t Table) Find(requested string) (Route, *seal.Error) {
	if len(t) == 0 {
		return Route{}, nil
	}
	ambiguous := !isPlain(requested)
	for _, route := range t {
		size := len(route.Prefix)
		if len(requested) < size || !strings.EqualFold(requested[:size], route.Prefix) || len(requested) > size && requested[size] != '/' {
			continue
		}
		// Some servers ignore case, and some do not.
		ambiguous = ambiguous || requested[:size] != route.Prefix
		if !ambiguous {
			return route, nil
		}
	}
	if ambiguous {
		return Route{}, seal.Errorf(seal.MalformedEnvelope, "ambiguous_path",
			"the path %s could reach another tool than it seems to; send it with no escapes, dot segments or changed case", seal.Quote(requested))
	}
	return Route{}, nil
}
