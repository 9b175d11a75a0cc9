// Package basil has the keys, bodies and responses of Basil's sealed invocations, and the client's side of a call.
// Package cose has the layers around a body, and package verifier the broker's side.
//
// Agents link this package through envelope/basil, so it must not import a store, a server or the command line.
package basil

import "time"

const (
	// BrokerIDPrefix starts the id of every broker.
	BrokerIDPrefix = "basil://"
	// DefaultSkew is how far a sender's clock may be off.
	DefaultSkew = 30 * time.Second
	// MaxLifetime is the longest lifetime of a message. It is less than the replay cache remembers.
	MaxLifetime = 12 * time.Hour
)
