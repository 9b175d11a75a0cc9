package yamltree

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

func (r *Reader) parseYAML(text []byte) []*node {
	roots, err := decodeYAML(text)
	if err != nil && r.Fail != nil {
		r.explainYAML(string(text), err)
	}
	return roots
}

// decodeYAML returns the documents up to the first syntax error.
func decodeYAML(text []byte) (roots []*node, err error) {
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return roots, err
		}
		roots = append(roots, document.Content...)
	}
}

var (
	yamlError     = lazyregexp.New(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)
	unknownAnchor = lazyregexp.New(`unknown anchor '(.*)' referenced`)
	bareStar      = lazyregexp.New(`(^|[:,\[-])\s*\*([^\w]|$)`)
	indentingTab  = lazyregexp.New(`^[ -]*\t`)
)

// explainYAML reports a syntax error, with the fix for the usual ones.
func (r *Reader) explainYAML(text string, err error) {
	const quoteStar = "; put quotes around a pattern that starts with *"
	parts := yamlError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	line, message := max(line, 1), parts[2]
	anchor := unknownAnchor.FindStringSubmatch(message)
	number := 0
	// The parser names the line where the construct began, so the culprit may be further down.
	for content := range strings.Lines(text) {
		if number++; number < line || strings.HasPrefix(strings.TrimSpace(content), "#") {
			continue
		}
		switch {
		case anchor != nil && strings.Contains(content, "*"+anchor[1]), number == line && bareStar.MatchString(content):
			r.Fail(number, "invalid YAML: %s%s", message, quoteStar)
			return
		case indentingTab.MatchString(content) && (number <= line+1 || strings.Contains(message, "tab")):
			r.Fail(number, "invalid YAML: this line is indented with a tab; use spaces")
			return
		}
	}
	line, hint := r.locate(text, err, line)
	r.Fail(line, "invalid YAML: %s%s", message, cmp.Or(textfile.PasteHint(text), hint))
}
