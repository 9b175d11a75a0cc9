package dialect

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/util"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
)

// InputSchema is the JSON Schema of the input. A field that is missing here cannot be used by any rule.
//
//go:embed input.schema.json
var InputSchema []byte

type shape struct {
	Properties map[string]*shape
	Items      *shape
}

var inputShape = sync.OnceValue(func() *shape {
	root := &shape{}
	if err := util.UnmarshalJSON(InputSchema, root); err != nil {
		panic(err)
	}
	return root
})

// UnknownInputField says why no input has anything at ref. It returns "" if one may, or if ref is not to the input.
func UnknownInputField(ref ast.Ref) string {
	if !ref.HasPrefix(ast.InputRootRef) {
		return ""
	}
	at, written := inputShape(), "input"
	for _, part := range ref[1:] {
		name, named := part.Value.(ast.String)
		switch {
		case !named && at.Items != nil:
			at, written = at.Items, written+"[_]"
		case !named || at.Properties == nil:
			return ""
		case at.Properties[string(name)] != nil:
			at, written = at.Properties[string(name)], written+"."+string(name)
		default:
			fields := slices.Sorted(maps.Keys(at.Properties))
			hint := nearmiss.Hint(string(name), fields)
			if hint == "" {
				hint = fmt.Sprintf("; %s has %s", written, strings.Join(fields, ", "))
			}
			return fmt.Sprintf("%s.%s does not exist%s", written, string(name), hint)
		}
	}
	return ""
}

// WalkRefs visits each reference in a compiled rule, with the nearest position that the compiler kept.
func WalkRefs(rule *ast.Rule, visit func(ast.Ref, *ast.Location)) {
	at := rule.Location
	ast.WalkNodes(rule, func(node ast.Node) bool {
		if location := node.Loc(); location != nil && location.File != "" {
			at = location
		}
		if term, ok := node.(*ast.Term); ok {
			if ref, ok := term.Value.(ast.Ref); ok {
				visit(ref, at)
			}
		}
		return false
	})
}
