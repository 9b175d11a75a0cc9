package natsapi

import (
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	connectTimeout = 10 * time.Second
	reconnectWait  = 500 * time.Millisecond
	pingInterval   = 5 * time.Second
	// What has arrived for one subscription and is not yet looked at is dropped beyond these.
	pendingMessages = 8192
	pendingBytes    = 64 << 20
)

// link is one connection with its subscriptions. It reconnects by itself until it is broken for good.
type link struct {
	server        *Server
	conn          *nats.Conn
	subscriptions []*nats.Subscription
	// subscribed is closed once the subscriptions have been asked for.
	subscribed chan struct{}
	// confirmed is set while the server is known to have them.
	confirmed atomic.Bool
	refused   atomic.Bool
}

// join connects and subscribes. With wait set it does not fail for a server that is away, and
// confirms the subscriptions once there is one.
func (s *Server) join(wait bool) (*link, error) {
	l := &link{server: s, subscribed: make(chan struct{})}
	defer close(l.subscribed)
	options := append(l.options(), s.target.options...)
	if wait {
		options = append(options, nats.RetryOnFailedConnect(true), nats.ConnectHandler(l.connected))
	}
	conn, err := nats.Connect(strings.Join(s.target.servers, ","), options...)
	if err != nil {
		return nil, err
	}
	l.conn = conn
	err = l.subscribe()
	if err == nil && !wait {
		err = l.confirm()
	}
	if err != nil {
		l.conn.Close()
		return nil, err
	}
	return l, nil
}

// broken reports the faults from which the NATS client never recovers: it closes for good on an error of the server's that
// it does not know, and does not ask again for a subscription that was refused.
func (l *link) broken() bool { return l.conn.IsClosed() || l.refused.Load() }

func (l *link) options() []nats.Option {
	return []nats.Option{
		nats.Name("pdp"), nats.Timeout(connectTimeout), nats.PingInterval(pingInterval), nats.FlusherTimeout(connectTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait), nats.IgnoreAuthErrorAbort(),
		nats.NoCallbacksAfterClientClose(), nats.ReconnectHandler(l.connected),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			l.confirmed.Store(false)
			if err == nil {
				err = conn.LastError()
			}
			l.server.log.Warn("the connection to NATS is lost; trying on", "error", err)
		}),
		// Only this one hears of a bad certificate, or of a refused login before the first connection.
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			if !unreachable(err) {
				l.server.logFault("NATS answers, and the connection fails", err)
			}
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if refusesSubscription(err) {
				l.confirmed.Store(false)
				l.refused.Store(true)
			}
			l.server.logFault("NATS reports a fault", err)
		}),
	}
}

func (l *link) subscribe() error {
	settings := l.server.settings
	for _, subject := range []string{settings.Subject, settings.Subject + ".>"} {
		subscription, err := l.conn.QueueSubscribe(subject, settings.Queue, l.receive)
		if err != nil {
			return err
		}
		if err := subscription.SetPendingLimits(pendingMessages, pendingBytes); err != nil {
			return err
		}
		l.subscriptions = append(l.subscriptions, subscription)
	}
	return nil
}

func (l *link) connected(*nats.Conn) {
	<-l.subscribed
	if err := l.confirm(); err != nil {
		l.refused.Store(true)
		l.server.log.Error("NATS is back, and has not taken the subscription", "error", err)
		return
	}
	l.server.log.Info("connected to NATS")
}

// confirm makes a round trip, by the end of which a server has said if it refuses a subscription.
func (l *link) confirm() error {
	if err := l.conn.Flush(); err != nil {
		return err
	}
	if err := l.conn.LastError(); refusesSubscription(err) {
		return err
	}
	l.confirmed.Store(true)
	return nil
}

func refusesSubscription(err error) bool {
	return errors.Is(err, nats.ErrMaxSubscriptionsExceeded) ||
		errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), "for Subscription")
}
