package natsapi

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/seal-pdp/seal-pdp/internal/format"
)

// decideTimeout bounds a decision, since NATS does not say when a requester has given up.
const decideTimeout = 30 * time.Second

// maxReplySubject keeps an answer well within max_control_line, past which the server ends our connection.
const maxReplySubject = 1024

// Request is a message on SUBJECT, SUBJECT.FORMAT or SUBJECT.FORMAT.TOOL.
type Request struct {
	Format, Tool string
	Body         []byte
}

// Delivery is the answer to a Request.
type Delivery = format.Delivery

var (
	errNoReplySubject = errors.New("it has no reply subject; send a request, not a plain publish")
	errSystemSubject  = errors.New("its reply subject starts with $, which NATS keeps for its own services")
	errLongSubject    = errors.New("its reply subject is longer than 1,024 bytes")
)

func checkReplySubject(subject string) error {
	switch {
	// Deciding would use up the envelope, and nobody would get the verdict.
	case subject == "":
		return errNoReplySubject
	// NATS does not check a reply subject against its sender's permissions, so $KV.… would write to a bucket with ours.
	case strings.HasPrefix(subject, "$"):
		return errSystemSubject
	case len(subject) > maxReplySubject:
		return errLongSubject
	}
	return nil
}

func (l *link) receive(message *nats.Msg) {
	s := l.server
	if err := checkReplySubject(message.Reply); err != nil {
		s.logFault("a NATS message was dropped", err)
		return
	}
	if !s.slots.TryAcquire(1) {
		l.answer(message, true)
		return
	}
	go func() {
		defer s.slots.Release(1)
		l.answer(message, false)
	}()
}

func (l *link) answer(message *nats.Msg, full bool) {
	s := l.server
	ctx, cancel := context.WithTimeout(context.Background(), decideTimeout)
	defer cancel()
	request := Request{Body: message.Data}
	if below, ok := strings.CutPrefix(message.Subject, s.settings.Subject+"."); ok {
		request.Format, request.Tool, _ = strings.Cut(below, ".")
	}
	delivery := s.decide(ctx, request, full)
	reply := nats.NewMsg(cmp.Or(delivery.Subject, message.Reply))
	reply.Data = delivery.Body
	for _, header := range delivery.Headers {
		reply.Header.Set(header[0], header[1])
	}
	if err := l.conn.PublishMsg(reply); err != nil {
		s.logFault("a verdict could not be sent over NATS", err)
		if delivery.Lost != nil {
			delivery.Lost()
		}
	}
}
