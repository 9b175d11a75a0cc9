package enforce

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// maxTools bounds the tools that one message lists, since each is put to the policy.
const maxTools = 10_000

// offers says whether the caller may see a tool.
type offers func(tool string) bool

// looksLikeJSON tells a message from the plain text of an error page or a keep-alive.
func looksLikeJSON(text []byte) bool {
	text = bytes.TrimLeft(text, "\ufeff \t\r\n")
	return len(text) > 0 && (text[0] == '{' || text[0] == '[')
}

// filter returns a JSON-RPC message, or a batch, without the tools that are not offered, or nil
// if it lists none. Keys are matched without regard to case, as Go clients read them.
func (o offers) filter(message jsontree.Value) ([]byte, error) {
	f := listFilter{offers: o}
	var text string
	if message.Kind() == jsontree.Array {
		var all []string
		for element := range message.Elements() {
			all = append(all, f.message(element))
		}
		text = "[" + strings.Join(all, ",") + "]"
	} else {
		text = f.message(message)
	}
	if !f.found || f.err != nil {
		return nil, f.err
	}
	return []byte(text), nil
}

type listFilter struct {
	offers offers
	found  bool
	listed int
	err    error
}

func (f *listFilter) message(message jsontree.Value) string {
	if message.Kind() != jsontree.Object {
		return message.Raw()
	}
	return string(message.AppendEdited(nil, func(key string, member jsontree.Value) string {
		if !strings.EqualFold(key, "result") || member.Kind() != jsontree.Object {
			return member.Raw()
		}
		return string(member.AppendEdited(nil, f.resultMember))
	}))
}

func (f *listFilter) resultMember(key string, member jsontree.Value) string {
	switch {
	case key == "cacheScope":
		// A filtered list is for this caller alone, so no shared cache may keep it.
		return `"private"`
	case !strings.EqualFold(key, "tools") || !member.IsSet():
		return member.Raw()
	case member.Kind() != jsontree.Array:
		f.err = errors.New("'result.tools' is not a list")
	}
	f.found = true
	var kept []string
	for tool := range member.Elements() {
		f.listed++
		if f.listed > maxTools {
			f.err = fmt.Errorf("one message lists more than %d tools", maxTools)
			break
		}
		if _, _, twins := tool.CaseTwins(); !twins && f.offers(tool.Get("name").Text()) {
			kept = append(kept, tool.Raw())
		}
	}
	return "[" + strings.Join(kept, ",") + "]"
}
