// Package vpe reads and signs Verified Prompt Envelopes, version 1.0: their members, signed bytes, keys,
// certificates and calls. It keeps no state. Package verifier decides whom to trust.
//
// Agents link this package through envelope/vpe, so it must not import a store, a server or the command line.
package vpe

// Name is the format's name in a route and in an identity.
const Name = "vpe"
