// Package principal checks the names and the public keys by which callers are known.
package principal

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxLength is the size of the longest name in bytes.
const MaxLength = 512

// CheckName refuses the name of a subject, workload, execution, context or tenant that an HTTP header
// or a terminal would not carry unchanged.
// The caller puts the name of the field before the error, as in "tenant_id is empty".
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("is empty")
	case len(name) > MaxLength:
		return fmt.Errorf("is longer than %d bytes", MaxLength)
	case !utf8.ValidString(name):
		return errors.New("is not valid UTF-8")
	case strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }):
		return errors.New("holds a control or invisible character")
	case strings.TrimSpace(name) != name:
		return errors.New("starts or ends with a space")
	}
	return nil
}
