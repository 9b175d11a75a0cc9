// Package extproc serves Envoy's external processing filter, which decides a call and enforces the decision.
package extproc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"runtime/debug"
	"time"

	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const transportName = "ext_proc"

// Server serves envoy.service.ext_proc.v3.ExternalProcessor.
type Server struct {
	enforcer *enforce.Enforcer
	log      *slog.Logger
}

// New returns a Server.
func New(enforcer *enforce.Enforcer, log *slog.Logger) *Server { return &Server{enforcer, log} }

// Register adds the service to a gRPC server.
func (s *Server) Register(registrar grpc.ServiceRegistrar) {
	extprocv3.RegisterExternalProcessorServer(registrar, s)
}

// Process serves one HTTP request. Envoy takes a stream that ends with OK as permission to go on
// unchecked, so that happens only once there is a verdict.
func (s *Server) Process(stream extprocv3.ExternalProcessor_ProcessServer) error {
	t := &transaction{enforcer: s.enforcer}
	defer t.close()
	for !t.answered {
		message, err := s.receive(stream, t)
		if refusal, ok := errors.AsType[*seal.Error](err); ok {
			if t.exchange != nil {
				refusal = errNoRoomForReply
			}
			// A stream that was evicted for lack of memory has a cancelled context, though Envoy still waits.
			return stream.Send(t.refuse(context.WithoutCancel(stream.Context()), refusal))
		}
		switch {
		case errors.Is(err, errSessionEnded):
			// Envoy takes this answer at any time, also when it has asked nothing.
			return stream.Send(t.refuse(stream.Context(), t.exchange.SessionEnded()))
		case errors.Is(err, io.EOF) && t.exchange != nil:
			return nil
		case errors.Is(err, io.EOF):
			return status.Error(codes.Aborted, "the stream ended before a verdict")
		case err != nil:
			return err
		case message.GetObservabilityMode():
			return status.Error(codes.FailedPrecondition, "observability_mode voids every denial; turn it off")
		}
		if err := stream.Send(s.step(stream.Context(), t, message)); err != nil {
			return err
		}
		if t.reply != nil {
			t.reply.Sent()
		}
	}
	return nil
}

// errorEventWait is how long we wait, once a stream's session has ended, for a chunk that we can replace
// with the error event. Envoy takes a body from us only in answer to one.
const errorEventWait = 2 * time.Second

var errNoRoomForReply = seal.Errorf(seal.ExecutionFailed, "reply_not_held",
	"the call was made, but the piece of its reply that Envoy sent is too large, or found no memory")

var errSessionEnded = errors.New("the caller's session has ended")

// receive gives up when the caller's session ends, and on a listening stream when the server drains,
// which it would otherwise hold up.
func (s *Server) receive(stream extprocv3.ExternalProcessor_ProcessServer, t *transaction) (*extprocv3.ProcessingRequest, error) {
	var stopping <-chan struct{}
	if t.reply != nil && t.exchange.Listens() {
		stopping = s.enforcer.Stopping().Done()
	}
	if stopping == nil && t.sessionEnd == nil {
		return next(stream)
	}
	type received struct {
		message *extprocv3.ProcessingRequest
		err     error
	}
	arrived := make(chan received, 1)
	go func() {
		message, err := next(stream)
		arrived <- received{message, err}
	}()
	select {
	case r := <-arrived:
		return r.message, r.err
	case <-stopping:
		return nil, status.Error(codes.Unavailable, "the server is stopping")
	case <-t.sessionEnd:
	}
	if t.reply != nil && t.reply.Stream {
		select {
		case r := <-arrived:
			return r.message, r.err
		case <-time.After(errorEventWait):
		}
	}
	return nil, errSessionEnded
}

// step answers with a verdict whatever happens: Envoy may be set to let a request through on an RPC error.
func (s *Server) step(ctx context.Context, t *transaction, message *extprocv3.ProcessingRequest) (response *extprocv3.ProcessingResponse) {
	defer func() {
		if recover() != nil {
			s.log.Error("enforcement panicked", "stack", string(debug.Stack()))
			d := pdp.Decision{Code: seal.ExecutionFailed, Reason: "internal_error", Message: "the decision point failed on this call"}
			if t.exchange != nil {
				t.exchange.Fail(ctx, &seal.Error{Code: d.Code, Reason: d.Reason, Message: d.Message})
				d = t.exchange.Decision
			}
			response = t.immediate(enforce.Denial(&d))
		}
	}()
	switch part := message.GetRequest().(type) {
	case *extprocv3.ProcessingRequest_RequestHeaders:
		return t.requestHeaders(ctx, message, part.RequestHeaders)
	case *extprocv3.ProcessingRequest_RequestBody:
		return t.requestBody(ctx, part.RequestBody)
	case *extprocv3.ProcessingRequest_RequestTrailers:
		return t.refuse(ctx, errTrailers)
	case *extprocv3.ProcessingRequest_ResponseHeaders:
		return t.responseHeaders(ctx, part.ResponseHeaders)
	case *extprocv3.ProcessingRequest_ResponseBody:
		return t.responseBody(ctx, part.ResponseBody)
	case *extprocv3.ProcessingRequest_ResponseTrailers:
		return t.responseTrailers(ctx)
	}
	return t.outOfOrder(ctx)
}
