// Package sigilum signs and verifies HTTP requests in Sigilum's profile of RFC 9421.
//
// An agent needs only an [Identity], from [NewIdentity] or [LoadIdentity], and [Identity.Sign].
//
// The signature covers the method, the URL, the body and the sigilum-* headers, and no other header.
// It proves that a key's holder sent the request. Anyone can certify a key for any namespace, so
// only an approved claim ties the key to one; the decision point looks that up on every call.
package sigilum

import "github.com/seal-pdp/seal-pdp/internal/format"

// formatName is the word in --formats, in a route and in an identity.
const formatName = "sigilum"

// Definition joins the format to this module's decision point.
//
// Internal: for pdp's own commands.
var Definition = &format.Definition{
	Name: formatName, Title: "Sigilum",
	IdentityFields: []string{"namespace", "service", "on_behalf_of"},
	Index:          indexSigners, Flags: registerFlags, Command: newCommand,
}
