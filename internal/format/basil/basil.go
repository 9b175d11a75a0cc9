// Package basil has the keys, bodies and responses of Basil's sealed invocations, and the client's side of a call.
// Package cose has the layers around a body, and package verifier the broker's side.
//
// Agents link this package through envelope/basil, so it must not import a store, a server or the command line.
package basil

import "time"

const (
	// brokerIDs starts the id of every broker.
	brokerIDs = "basil://"
	// defaultSkew is how far a sender's clock may be off.
	defaultSkew = 30 * time.Second
	// longestWindow is the longest lifetime of a message. It is less than the replay cache remembers.
	longestWindow = 12 * time.Hour
)
