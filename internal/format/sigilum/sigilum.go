// Package sigilum signs HTTP requests in Sigilum's profile of RFC 9421, and checks their signatures.
// A good signature shows only that a key's holder sent the request. Package verifier decides whether that key may call.
//
// Agents link this package through envelope/sigilum, so it must not import a store, a server or the command line.
package sigilum
