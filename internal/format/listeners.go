package format

import (
	"context"

	"github.com/labstack/echo/v4"
	"google.golang.org/grpc"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Mounter is a Verifier that also has routes or services of its own.
type Mounter interface {
	Mount(Listeners)
}

// Listeners are where a Mounter adds its routes and services.
type Listeners struct {
	// Public is open to anyone. Admin lets only full operators through, and audits what they change.
	Public, Admin *echo.Echo
	GRPC          grpc.ServiceRegistrar
	// Decide takes a message of this format down the decision path.
	Decide func(ctx context.Context, transport string, body []byte) Answer
}

// Answer is a decision as a format's own carrier needs it.
type Answer struct {
	// Denial is nil for an allow.
	Denial *seal.Error
	// Reply is what [Opened.Reply] made, or nil if the message was not opened.
	Reply []byte
	// ReplyTo is [Opened.ReplyTo].
	ReplyTo string
}
