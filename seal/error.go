package seal

import (
	"fmt"
	"strconv"
	"strings"
)

// Error is a refusal, in the form that a caller may see.
type Error struct {
	Code Code
	// Reason is a stable word for programs, such as "replay" or "deny_list".
	Reason string
	// Message tells a person what to change. It never holds a token or lists the policy.
	Message string
}

// Errorf returns a refusal. Pass callers' text through [Quote].
func Errorf(code Code, reason, format string, args ...any) *Error {
	return &Error{Code: code, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

const maxQuoted = 120

// Quote makes a caller's text fit for a message: in single quotes, cut to 120 bytes,
// and with control and invisible characters escaped.
func Quote(text string) string {
	ellipsis := ""
	if len(text) > maxQuoted {
		text = strings.ToValidUTF8(text[:maxQuoted], "")
		ellipsis = "…"
	}
	quoted := strconv.Quote(text)
	return "'" + strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`) + ellipsis + "'"
}
