package authoring

import (
	"fmt"
	"math/big"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
	"github.com/seal-pdp/seal-pdp/rego"
)

const plainOrQuoted = "; write the number in plain digits, or put quotes around it if it is text"

var (
	leadingZero = lazyregexp.New(`^[-+]?0[\d_]+(\.\d*)?$`)
	// otherNotation has a base, an exponent, underscores or a plus.
	otherNotation = lazyregexp.New(`^[-+]?0[xXoObB]|[eE_]|^\+`)
	dotThousands  = lazyregexp.New(`^-?[1-9]\d{0,2}\.\d\d0$`)
	// droppedZero is a number such as the version 1.10. A sum of money such as 9.90 has that form too, so its key tells them apart.
	droppedZero = lazyregexp.New(`^[1-9]\d?\.[1-9]0$`)
	measureKey  = lazyregexp.New(`(?i)amount|price|cost|fee|total|budget|refund|limit|max|min|rate|ratio|threshold|score|usd|eur`)
	versionKey  = lazyregexp.New(`(?i)version|release`)
	// numberAsText has separators, which make it text.
	numberAsText = lazyregexp.New(`^[-+]?(\d{1,3}([, '’\x{a0}\x{202f}]\d{3})+([.,]\d+)?|\d+,\d{1,2}|\d{1,3}(,\d\d)+,\d{3}|` +
		`\d{1,3}(\.\d{3})+(\.000|,\d+))$|^[−–]\d+(\.\d+)?$`)
	baseSixty = lazyregexp.New(`^[1-9]\d*(:[0-5]?\d)+$`)
	thousands = lazyregexp.New(`^\d{3}(\.\d+)?$`)
)

// largestExact is the largest whole number that every JSON reader keeps.
var largestExact = big.NewInt(1<<53 - 1)

// checkNumber takes a value of a data file or a test's arguments, under the key name.
func (w *warnings) checkNumber(at rego.Position, name string, n *yaml.Node) {
	// Quotes and tags say what is meant, and JSON, whose values have no column, has one reading.
	if n.Style != 0 || n.Column == 0 {
		return
	}
	if mistake := numberMistake(name, n); mistake != "" {
		w.add(at, "number", "%.80s %s%s", n.Value, mistake, plainOrQuoted)
	}
}

func numberMistake(name string, n *yaml.Node) string {
	text := n.Value
	if n.Tag == "!!str" {
		switch {
		case numberAsText.MatchString(text):
			return "is read as text, which is greater than every number and equal to none"
		case baseSixty.MatchString(text):
			return "is read as text here, and as a number in base 60 by older YAML readers"
		case strings.Trim(text, "0123456789") == "" && text != "":
			return "is too large for a number, and is read as text"
		}
	}
	if n.Tag != "!!int" && n.Tag != "!!float" {
		return ""
	}
	var value any
	_ = n.Decode(&value) // The loader has refused what does not decode.
	isVersion := versionKey.MatchString(name) || !measureKey.MatchString(name)
	if leadingZero.MatchString(text) || otherNotation.MatchString(text) || dotThousands.MatchString(text) ||
		droppedZero.MatchString(text) && isVersion {
		return fmt.Sprintf("is read as the number %v", value)
	}
	if whole, ok := new(big.Int).SetString(text, 10); ok && whole.CmpAbs(largestExact) > 0 {
		return "has more digits than many JSON readers keep, so a caller may send it rounded"
	}
	return ""
}

// checkSplitNumber finds {max: 1,500}, which YAML reads as a max of 1 and a key 500.
func (w *warnings) checkSplitNumber(file string, previous, key, value *yaml.Node) {
	if previous.Tag == "!!int" && previous.Line == key.Line && thousands.MatchString(key.Value) && yamltree.IsNull(value) {
		w.add(rego.Position{File: file, Line: key.Line}, "number", "%s,%s is read as %s, since a comma ends a value inside braces%s",
			previous.Value, key.Value, previous.Value, plainOrQuoted)
	}
}

// checkLimit takes a field that is always read as a decimal count, so that 1_000 and 1e3 mean what they look like.
func (w *warnings) checkLimit(at rego.Position, n *yaml.Node) {
	if n.Style == 0 && n.Column > 0 && leadingZero.MatchString(n.Value) {
		w.add(at, "number", "%.80s is read as decimal here, and as octal by other YAML readers; leave out the leading zero", n.Value)
	}
}
