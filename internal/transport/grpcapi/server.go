// Package grpcapi is the gRPC listener: Envoy's ext_authz, gRPC health, and the services that are added to it.
package grpcapi

import (
	"context"
	"log/slog"
	"net"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	_ "google.golang.org/grpc/encoding/gzip" // Without it gRPC fails a compressed call before we see it.
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/tap"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
)

const (
	handshakeTimeout = 10 * time.Second
	// checkTimeout ends a check whose sender set no deadline and never finishes its message.
	checkTimeout = 30 * time.Second
	maxStreams   = 1024
	// streamWorkers keep their grown stacks, which Rego's deep calls would otherwise grow anew for each check.
	streamWorkers = 64
	// streamWindow is what a sender can make us buffer before we read. gRPC widens it for a message that is being read.
	streamWindow     = 64 << 10
	maxMetadata      = 16 << 10
	bufferSize       = 16 << 10
	connectionWindow = 16 << 20
	healthInterval   = time.Second
)

// Server is the gRPC listener's server.
type Server struct {
	grpc    *grpc.Server
	health  *health.Server
	ready   func() error
	maxBody int
}

// New returns a server that decides with point, and is healthy while ready returns nil.
func New(point Decider, ready func() error, maxBody int, log *slog.Logger) *Server {
	s := &Server{health: health.NewServer(), ready: ready, maxBody: maxBody, grpc: grpc.NewServer(
		grpc.Creds(listenerTLS{insecure.NewCredentials()}),
		grpc.MaxHeaderListSize(maxMetadata),
		grpc.ReadBufferSize(bufferSize),
		grpc.WriteBufferSize(bufferSize),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.NumStreamWorkers(streamWorkers),
		grpc.StaticStreamWindowSize(streamWindow),
		grpc.StaticConnWindowSize(connectionWindow),
		grpc.InTapHandle(openStream),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute, Timeout: 20 * time.Second}),
		// The default would hang up on an Envoy that pings more often than every five minutes.
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second / 2, PermitWithoutStream: true}),
	)}
	newAuthorization(point, log).register(s)
	grpc_health_v1.RegisterHealthServer(s, s.health)
	return s
}

// openStream makes a stream's reading interruptible, and gives a check a deadline if it has none.
//
//nolint:gosec // The stream's end cancels its context, and so these.
func openStream(ctx context.Context, info *tap.Info) (context.Context, error) {
	opened := opening{headerBytes: intake.HeaderBytes(info.Header)}
	if _, has := ctx.Deadline(); has || info.FullMethodName != authv3.Authorization_Check_FullMethodName {
		ctx, opened.interrupt = context.WithCancel(ctx)
	} else {
		ctx, opened.interrupt = context.WithTimeout(ctx, checkTimeout)
	}
	return context.WithValue(ctx, openingKey{}, opened), nil
}

// Serve accepts connections until Shutdown.
func (s *Server) Serve(listener net.Listener) error {
	defer periodic.Start(healthInterval, s.reportHealth)()
	return s.grpc.Serve(listener)
}

func (s *Server) reportHealth() {
	status := grpc_health_v1.HealthCheckResponse_SERVING
	if s.ready() != nil {
		status = grpc_health_v1.HealthCheckResponse_NOT_SERVING
	}
	s.health.SetServingStatus("", status)
	for name := range s.grpc.GetServiceInfo() {
		s.health.SetServingStatus(name, status)
	}
}

// Shutdown answers the checks in flight, and cuts off what is left when ctx ends.
func (s *Server) Shutdown(ctx context.Context) error {
	s.health.Shutdown()
	defer context.AfterFunc(ctx, s.grpc.Stop)()
	s.grpc.GracefulStop()
	return ctx.Err()
}
