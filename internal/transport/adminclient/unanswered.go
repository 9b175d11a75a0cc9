package adminclient

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
)

// Unanswered adds the likely cure to the error of a request to the address that flag gave.
func Unanswered(err error, flag string) error {
	cure := "is `pdp serve` running, and is " + flag + " its address?"
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case untrusted:
		cure = "the server's certificate was refused: give its authority with --ca-cert, and a name that it holds with --server-name."
	case notTLS || errors.Is(err, http.ErrSchemeMismatch):
		cure = "the server at " + flag + " speaks no TLS: leave out https:// and the TLS flags."
	}
	return fmt.Errorf("%s %w", cure, err)
}
