package format

import "strings"

// Courier is a Verifier whose clients expect answers on a message bus in a shape of the format's own.
type Courier interface {
	Deliver(Answer) Delivery
}

// Delivery is an answer on a message bus.
type Delivery struct {
	// Subject is empty for the request's own reply subject.
	Subject string
	Headers [][2]string
	Body    []byte
	// Lost, if set, is called when the bus does not take the answer.
	Lost func()
}

const maxSubject = 256

// PlainSubject reports whether text names one subject of the bus: words of visible ASCII, joined
// by dots, with no wildcard.
func PlainSubject(text string) bool {
	return len(text) <= maxSubject && !strings.Contains("."+text+".", "..") &&
		!strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == '*' || r == '>' })
}
