package grpcapi

import (
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/seal-pdp/seal-pdp/seal"
)

// RegisterService adds a service to the listener, before Serve. It is as healthy as the rest.
//
// A message that is too large, or that finds no room, fails to be received with a *[seal.Error].
// The service can still answer with a verdict.
func (s *Server) RegisterService(service *grpc.ServiceDesc, implementation any) {
	bounded := *service
	bounded.Methods, bounded.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, method := range service.Methods {
		bounded.Methods[i].Handler = s.boundedMethod(method.Handler)
	}
	for i, stream := range service.Streams {
		bounded.Streams[i].Handler = s.boundedStream(stream.Handler)
	}
	s.grpc.RegisterService(&bounded, implementation)
	s.reportHealth()
}

func (s *Server) boundedMethod(handler grpc.MethodHandler) grpc.MethodHandler {
	return func(service any, ctx context.Context, _ func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
		r, err := newReceiver(ctx, s.maxBody, true)
		if err != nil {
			return nil, err
		}
		defer r.request.End()
		response, err := handler(service, r.ctx, r.receive, interceptor)
		return response, asStatus(err)
	}
}

func (s *Server) boundedStream(handler grpc.StreamHandler) grpc.StreamHandler {
	return func(service any, stream grpc.ServerStream) error {
		r, err := newReceiver(stream.Context(), s.maxBody, false)
		if err != nil {
			return err
		}
		defer r.request.End()
		return asStatus(handler(service, receivingStream{stream, r}))
	}
}

type receivingStream struct {
	grpc.ServerStream
	receiver *receiver
}

func (s receivingStream) Context() context.Context  { return s.receiver.ctx }
func (s receivingStream) RecvMsg(message any) error { return s.receiver.receive(message) }

// asStatus is for a service that has no verdict in which to put a refusal.
func asStatus(err error) error {
	refusal, ok := errors.AsType[*seal.Error](err)
	switch {
	case !ok:
		return err
	case refusal.Code == seal.ExecutionFailed:
		return status.Error(codes.Unavailable, refusal.Message)
	}
	return status.Error(codes.InvalidArgument, refusal.Message)
}
