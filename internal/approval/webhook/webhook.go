// Package webhook posts events to one address, signed as Standard Webhooks are. No caller waits for it.
package webhook

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const (
	queueSize = 1024
	senders   = 4
	// An event is tried this often, and each pause is four times the last.
	tries      = 4
	firstPause = time.Second
	tryTimeout = 10 * time.Second
	// closeGrace is how long Close lets the queue drain.
	closeGrace = 2 * time.Second
	minSecret  = 24
)

// Settings says where events go. URL may hold a credential in its path or query, so it is never logged.
type Settings struct{ URL, SecretFile, CAFile string }

// Check says what is wrong with the settings.
func (s Settings) Check() error {
	_, _, err := s.prepare()
	return err
}

func (s Settings) prepare() (*standard.Webhook, *http.Transport, error) {
	if _, err := outbound.ParseURL(s.URL); err != nil {
		return nil, nil, err
	}
	secret, err := outbound.ReadSecret(s.SecretFile)
	if err != nil {
		return nil, nil, fmt.Errorf("the secret's file: %w", err)
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_"))
	if err != nil || len(key) < minSecret {
		return nil, nil, fmt.Errorf("the secret must be at least %d bytes in Base64, as `openssl rand -base64 32` prints", minSecret)
	}
	signer, err := standard.NewWebhookRaw(key)
	if err != nil {
		return nil, nil, err
	}
	transport, err := outbound.Transport(s.CAFile)
	return signer, transport, err
}

// Sender is safe for concurrent use.
type Sender struct {
	// Delivered, Failed and Dropped count events: taken, given up on, and turned away by a full queue.
	Delivered, Failed, Dropped atomic.Uint64

	url       string
	signer    *standard.Webhook
	transport *http.Transport
	log       *slog.Logger
	faultLog  rate.Sometimes

	queue   chan []byte
	closing chan struct{}
	abort   context.CancelFunc
	running sync.WaitGroup
}

// Start returns a Sender that runs until it is closed.
func Start(settings Settings, log *slog.Logger) (*Sender, error) {
	signer, transport, err := settings.prepare()
	if err != nil {
		return nil, err
	}
	if address, _ := outbound.ParseURL(settings.URL); outbound.Exposed(address) {
		log.Warn("webhooks leave this machine without TLS", "host", address.Host)
	}
	ctx, abort := context.WithCancel(context.Background())
	s := &Sender{
		url: settings.URL, signer: signer, transport: transport, log: log, faultLog: rate.Sometimes{Interval: 10 * time.Second},
		queue: make(chan []byte, queueSize), closing: make(chan struct{}), abort: abort,
	}
	for range senders {
		s.running.Go(func() { s.work(ctx) })
	}
	return s, nil
}

// Send queues an event, or drops it if the queue is full.
func (s *Sender) Send(kind string, data any) {
	body, err := json.Marshal(map[string]any{"type": kind, "timestamp": time.Now().UTC(), "data": data})
	if err != nil {
		s.lose(&s.Failed, err)
		return
	}
	select {
	case s.queue <- body:
	default:
		s.lose(&s.Dropped, errors.New("the queue is full"))
	}
}

// Close sends what it can within a short grace, and gives up the rest.
func (s *Sender) Close() error {
	close(s.closing)
	defer time.AfterFunc(closeGrace, s.abort).Stop()
	s.running.Wait()
	s.abort()
	s.transport.CloseIdleConnections()
	return nil
}

func (s *Sender) lose(count *atomic.Uint64, cause error) {
	count.Add(1)
	s.faultLog.Do(func() { s.log.Warn("a webhook was not delivered", "error", cause) })
}

func (s *Sender) work(ctx context.Context) {
	for {
		select {
		case body := <-s.queue:
			s.deliver(ctx, body)
		case <-s.closing:
			if len(s.queue) == 0 {
				return
			}
		}
	}
}

func (s *Sender) deliver(ctx context.Context, body []byte) {
	id := "msg_" + rand.Text()
	err := s.post(ctx, id, body)
	for try, pause := 1, firstPause; err != nil && try < tries && periodic.Sleep(ctx, pause); try, pause = try+1, 4*pause {
		err = s.post(ctx, id, body)
	}
	if err != nil {
		s.lose(&s.Failed, err)
		return
	}
	s.Delivered.Add(1)
}

// post follows no redirect, since only the operator may say where events go.
func (s *Sender) post(ctx context.Context, id string, body []byte) error {
	now := time.Now()
	signature, err := s.signer.Sign(id, now, body)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, tryTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, bytes.NewReader(body))
	if err != nil {
		return outbound.Cause(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standard.HeaderWebhookID, id)
	request.Header.Set(standard.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standard.HeaderWebhookSignature, signature)
	response, err := s.transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()                       //nolint:errcheck // Only its status counts.
	_, _ = io.CopyN(io.Discard, response.Body, 4<<10) // This lets the connection be used again.
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the receiver answered %d", response.StatusCode)
	}
	return nil
}
