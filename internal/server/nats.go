package server

import (
	"context"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/transport/natsapi"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

var errNATSFull = seal.Errorf(seal.ExecutionFailed, "overloaded",
	"the decision point has as many calls from NATS as --nats-in-flight allows, and did not look at this one; try again shortly")

var errNATSLost = seal.Errorf(seal.ExecutionFailed, "reply_failed", "NATS did not take the answer")

func openNATS(settings natsapi.Settings, parts *node.Node, point *pdp.Point) (*natsapi.Server, error) {
	return natsapi.Open(settings, func(ctx context.Context, message natsapi.Request, full bool) natsapi.Delivery {
		request := pdp.Request{Body: message.Body, Format: message.Format, Tool: message.Tool, Transport: "nats"}
		if full {
			request.Refusal = errNATSFull
		}
		decision := point.Decide(ctx, request)
		delivery := deliveryOf(&decision, parts.Verifiers[message.Format])
		if decision.Allow {
			delivery.Lost = func() { point.Overrule(ctx, &decision, request.Transport, errNATSLost) }
		}
		return delivery
	}, parts.Log)
}

func deliveryOf(decision *pdp.Decision, verifier format.Verifier) natsapi.Delivery {
	if courier, ok := verifier.(format.Courier); ok {
		return courier.Deliver(answerOf(decision))
	}
	contentType, body := decision.Body()
	return natsapi.Delivery{Headers: append(decision.Headers(), [2]string{"content-type", contentType}), Body: body}
}
