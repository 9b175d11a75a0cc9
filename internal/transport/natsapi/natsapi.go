// Package natsapi answers decisions by NATS request and reply.
package natsapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// rejoinInterval is the poll interval for a link that is broken for good.
const rejoinInterval = 2 * time.Second

// Decide answers one request. If full is set there is no room, and it must refuse without looking.
type Decide func(ctx context.Context, request Request, full bool) Delivery

// Server is one member of the queue group.
type Server struct {
	settings Settings
	decide   Decide
	log      *slog.Logger
	faultLog rate.Sometimes

	target        *target
	link          atomic.Pointer[link]
	stopRejoining func()
	slots         *semaphore.Weighted
}

// Open joins the queue group. A server that cannot be reached is tried until it can, and one that
// refuses the login or the subscription is an error.
func Open(settings Settings, decide Decide, log *slog.Logger) (*Server, error) {
	t, err := settings.target()
	if err != nil {
		return nil, err
	}
	servers := strings.Join(t.servers, ",")
	s := &Server{
		settings: settings, decide: decide, log: log.With("nats", servers), faultLog: rate.Sometimes{Interval: time.Second},
		target: t, slots: semaphore.NewWeighted(int64(settings.InFlight)),
	}
	if t.exposed {
		s.log.Warn("verdicts travel to NATS in plain text; use tls:// unless a mesh or a private network protects them")
	}
	l, err := s.join(false)
	if unreachable(err) {
		if t.secure && !settings.TLSFirst && errors.Is(err, os.ErrDeadlineExceeded) {
			err = fmt.Errorf("%w; a server that waits for the TLS handshake needs --nats-tls-first", err)
		}
		s.log.Warn("NATS cannot be reached; trying on", "error", err)
		l, err = s.join(true)
	}
	if err != nil {
		return nil, fmt.Errorf("--nats %s: %w", servers, err)
	}
	s.link.Store(l)
	s.stopRejoining = periodic.Start(rejoinInterval, s.rejoin)
	return s, nil
}

func (s *Server) rejoin() {
	old := s.link.Load()
	if !old.broken() {
		return
	}
	old.conn.Close()
	fresh, err := s.join(true)
	if err != nil {
		s.logFault("NATS cannot be joined again", err)
		return
	}
	s.link.Store(fresh)
}

// unreachable tells an outage, which may pass, from a refusal. A proxy with no server behind it accepts a connection,
// and then closes it, resets it or says nothing.
func unreachable(err error) bool {
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		return failed.Op != "remote error" // That one is the server's TLS alert.
	}
	_, unknownName := errors.AsType[*net.DNSError](err)
	return unknownName || errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func (s *Server) logFault(message string, err error) {
	s.faultLog.Do(func() { s.log.Error(message, "error", err) })
}

// Ready says why requests cannot reach this replica, if they cannot.
func (s *Server) Ready() error {
	switch l := s.link.Load(); {
	case !l.conn.IsConnected():
		return errors.New("NATS is not connected")
	case !l.confirmed.Load():
		return errors.New("NATS has not taken the subscription")
	}
	return nil
}

// Shutdown leaves the queue group, answers what has arrived, and gives up on the rest when ctx ends.
func (s *Server) Shutdown(ctx context.Context) error {
	s.stopRejoining()
	l := s.link.Load()
	defer l.conn.Close()
	if l.conn.IsConnected() {
		// Both leave before either is waited for.
		var drained []<-chan nats.SubStatus
		for _, subscription := range l.subscriptions {
			closed := subscription.StatusChanged(nats.SubscriptionClosed)
			if subscription.Drain() == nil {
				drained = append(drained, closed)
			}
		}
		for _, closed := range drained {
			select {
			case <-closed:
			case <-ctx.Done():
			}
		}
	}
	if err := s.slots.Acquire(ctx, int64(s.settings.InFlight)); err != nil {
		return err
	}
	if !l.conn.IsConnected() {
		return nil
	}
	return l.conn.FlushWithContext(ctx)
}
