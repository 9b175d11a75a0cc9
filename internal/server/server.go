// Package server runs the listeners of `pdp serve`, from binding their ports to draining them.
package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/seal-pdp/seal-pdp/internal/base/buildinfo"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/observe/telemetry"
	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/internal/transport/extproc"
	"github.com/seal-pdp/seal-pdp/internal/transport/grpcapi"
	"github.com/seal-pdp/seal-pdp/internal/transport/httpapi"
	"github.com/seal-pdp/seal-pdp/internal/transport/natsapi"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/pdp"
)

// drainTimeout is how long requests in flight have to finish once we are told to stop.
const drainTimeout = 10 * time.Second

// Config is the node's, and where to listen.
type Config struct {
	node.Config
	Listening
	Enforcement Enforcement
	Telemetry   telemetry.Settings
	NATS        natsapi.Settings
	// Routes is the --routes file, if there is one.
	Routes string
	// Reloads asks for the bundle and other files to be read again. One that comes during the start is served after it.
	Reloads <-chan os.Signal
}

type service interface {
	Serve(net.Listener) error
	Shutdown(context.Context) error
}

// Run serves until ctx ends or a listener fails. It then answers what is in flight, and closes the node.
func Run(ctx context.Context, config Config) (err error) {
	grpc, public, admin, err := config.endpoints(config.Log)
	if err != nil {
		return SettingError{err}
	}
	var table *routes.File
	if config.Routes != "" {
		table, err = routes.Open(config.Routes)
		if err != nil {
			return err
		}
	}
	exports, err := config.openTelemetry()
	if err != nil {
		return err
	}
	defer func() {
		if err := exports.Close(); err != nil {
			config.Log.Warn("the last telemetry was not delivered", "error", err)
		}
	}()
	warnings := newReviewer(config.Log)
	config.Sourcing.OnLive = warnings.offer
	parts, err := node.Open(ctx, config.Config)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, parts.Close()) }()
	warnings.start(ctx.Done())

	// bus is nil without NATS, and until every port is bound.
	var bus atomic.Pointer[natsapi.Server]
	ready := func() error {
		if ctx.Err() != nil {
			return errors.New("shutting down")
		}
		if joined := bus.Load(); joined != nil {
			return errors.Join(parts.Ready(), joined.Ready())
		}
		return parts.Ready()
	}
	parts.Metrics.WatchServer(buildinfo.Read().Version,
		func() bool { return ready() == nil }, func() bool { return parts.Bundles.Status().Pinned })
	point := pdp.On(parts)
	enforcer, tool, err := config.Enforcement.open(ctx, parts, point, table)
	if err != nil {
		return err
	}
	if tool != nil {
		defer tool.Close()
	}
	publicServer := newPublicServer(parts, point, table)
	adminServer := newAdminServer(parts, ready)
	grpcServer := grpcapi.New(point, ready, parts.MaxBody, parts.Log)
	mountFormats(parts.Verifiers, point, format.Listeners{
		Public: publicServer.Handler.(*echo.Echo), Admin: adminServer.Handler.(*echo.Echo), GRPC: grpcServer,
	})
	logRoutes(parts.Log, public.name, publicServer.Handler)
	logRoutes(parts.Log, admin.name, adminServer.Handler)
	publicServer.Handler = httpapi.WithGateway(publicServer.Handler, tool, parts.MaxBody)
	if exports.Traces != nil {
		publicServer.Handler = exports.Traces.Continue(publicServer.Handler)
	}
	if admin.guardRoutes {
		adminServer.Handler = requireCertificate(adminServer.Handler)
	}
	intake.Guard(publicServer)
	intake.Guard(adminServer)
	extproc.New(enforcer, parts.Log).Register(grpcServer)
	grpc.service = grpcServer
	public.service, admin.service = publicServer, adminServer

	endpoints := []*endpoint{grpc, public, admin}
	started := []any{"state", parts.State}
	memory := intake.New(parts.MaxBody)
	// Every port is bound before any is served, so that a ready server has them all.
	for _, e := range endpoints {
		release, err := e.bind(&config.Listening, memory, parts.Metrics)
		if err != nil {
			return err
		}
		defer release()
		started = append(started, e.name, e.address.String())
	}
	if config.NATS.URL != "" {
		joined, err := openNATS(config.NATS, parts, point)
		if err != nil {
			return err
		}
		bus.Store(joined)
	}
	failed := make(chan error, len(endpoints))
	for _, e := range endpoints {
		go func() {
			if err := e.service.Serve(e.listener); err != nil && !errors.Is(err, http.ErrServerClosed) {
				failed <- fmt.Errorf("--%s: %w", e.name, err)
			}
		}()
	}
	parts.Log.Info("serving", started...)
	reloading, stopReloading := context.WithCancel(ctx)
	defer stopReloading()
	go reloadOnRequest(reloading, config.Reloads, parts, table)

	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	parts.Log.Info("draining")
	drain(parts, endpoints, bus.Load())
	return err
}

func drain(parts *node.Node, endpoints []*endpoint, bus *natsapi.Server) {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	var all sync.WaitGroup
	for _, e := range endpoints {
		all.Go(func() {
			if err := e.service.Shutdown(ctx); err != nil {
				parts.Log.Warn("requests were still open when the time to drain ended", "listener", e.name)
			}
		})
	}
	if bus != nil && bus.Shutdown(ctx) != nil {
		parts.Log.Warn("requests were still open when the time to drain ended", "listener", "nats")
	}
	all.Wait()
}
