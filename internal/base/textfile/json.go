package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

// quotedByParser is a character that could be part of a key.
var quotedByParser = lazyregexp.New(`^(invalid character) '[\w+=-]'`)

// JSONFault says where and why text is not JSON, and is nil if it is. It quotes no letter or digit of the text.
func JSONFault(text []byte) *Error {
	// Only Unmarshal gives the offset of an error within the whole text.
	syntax, faulty := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage)))
	if !faulty {
		return nil
	}
	at := max(syntax.Offset-1, 0)
	cause := quotedByParser.ReplaceAllString(syntax.Error(), "$1") + jsonHint(text[:at], text[at:])
	return &Error{Line: lineAt(text, int(at)), Cause: cause}
}

// ExplainJSON rewords a parser's error about text for whoever wrote it, where it can.
func ExplainJSON(text []byte, err error) error {
	if fault := JSONFault(text); fault != nil {
		return fault
	}
	wrong, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return err
	}
	what, want := "it", "a number"
	if wrong.Field != "" {
		what = "'" + wrong.Field + "'"
	}
	switch kind := wrong.Type.Kind(); {
	case kind == reflect.String, wrong.Type == reflect.TypeFor[[]byte]():
		want = "text in quotes"
	case kind == reflect.Struct, kind == reflect.Map:
		want = "an object"
	case kind == reflect.Slice:
		want = "a list"
	case kind == reflect.Bool:
		want = "true or false"
	case wrong.Value == "string":
		want = "a number without quotes"
	case strings.HasPrefix(wrong.Value, "number"):
		want = "a whole number in plain digits"
	}
	return errorAt(text, min(int(wrong.Offset), len(text)), fmt.Sprintf("%s must be %s", what, want))
}

// jsonHint names the usual causes of a syntax error between before and after.
func jsonHint(before, after []byte) string {
	switch {
	case len(bytes.TrimSpace(before))+len(bytes.TrimSpace(after)) == 0:
		return "; it is empty"
	case bytes.IndexAny(after, "/#") == 0:
		return "; JSON has no comments"
	case bytes.IndexAny(after, "}]") == 0 && bytes.HasSuffix(bytes.TrimSpace(before), []byte(",")):
		return "; remove the comma before it"
	case bytes.IndexAny(after, "'“”‘’") == 0:
		return `; JSON has only straight double quotes, "`
	case bytes.HasPrefix(after, []byte("---")) && json.Valid(before):
		return "; --- belongs to YAML, and JSON holds one value"
	default:
		return PasteHint(string(before) + string(after))
	}
}

// PasteHint names what copying from a web page or a chat has left in a text, as a clause to end a message with.
func PasteHint(text string) string {
	if strings.HasPrefix(text, "```") {
		return "; remove the Markdown fence around the text"
	}
	if before, _, found := strings.Cut(text, "\u00a0"); found {
		return "; line " + strconv.Itoa(1+strings.Count(before, "\n")) + " has a no-break space, which does not count as a space"
	}
	return ""
}

// DecodeKnown decodes the first JSON value of from, and refuses a member for which into has no field.
func DecodeKnown(from io.Reader, into any) error {
	decoder := json.NewDecoder(from)
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}
