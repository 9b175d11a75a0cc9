package adminclient

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
)

// Unanswered adds the likely fix to the error of a request that got no answer. flag is the one that gave the address.
func Unanswered(err error, flag string) error {
	fix := "is `pdp serve` running, and is " + flag + " its address?"
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case untrusted:
		fix = "the server's certificate was refused: give its authority with --ca-cert, and a name that it holds with --server-name."
	case notTLS || errors.Is(err, http.ErrSchemeMismatch):
		fix = "the server at " + flag + " speaks no TLS: leave out https:// and the TLS flags."
	}
	return fmt.Errorf("%s %w", fix, err)
}
