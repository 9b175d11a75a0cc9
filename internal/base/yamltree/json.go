package yamltree

import (
	"bytes"
	"encoding/json"
	"strconv"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

var newline = []byte("\n")

// parseJSON returns the one value in text as a tree with lines, or nothing after a syntax error.
func (r *Reader) parseJSON(text []byte) []*node {
	if fault := textfile.JSONFault(text); fault != nil {
		r.report(fault.Line, "invalid JSON: %s", fault.Cause)
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	top := &node{}
	unclosed := []*node{top}
	for line, offset := 1, int64(0); ; {
		token, err := decoder.Token()
		if err != nil { // The text is valid, so this is its end.
			return top.Content
		}
		line += bytes.Count(text[offset:decoder.InputOffset()], newline)
		offset = decoder.InputOffset()
		if token == json.Delim('}') || token == json.Delim(']') {
			unclosed = unclosed[:len(unclosed)-1]
			continue
		}
		n, parent := jsonNode(token), unclosed[len(unclosed)-1]
		n.Line = line
		parent.Content = append(parent.Content, n)
		if n.Kind != scalar {
			unclosed = append(unclosed, n)
		}
	}
}

func jsonNode(token json.Token) *node {
	switch value := token.(type) {
	case json.Delim:
		if value == '{' {
			return &node{Kind: mapping}
		}
		return &node{Kind: sequence}
	case string:
		return &node{Kind: scalar, Tag: "!!str", Value: value}
	case json.Number:
		return &node{Kind: scalar, Tag: "!!float", Value: value.String()}
	case bool:
		return &node{Kind: scalar, Tag: "!!bool", Value: strconv.FormatBool(value)}
	default:
		return &node{Kind: scalar, Tag: "!!null"}
	}
}
