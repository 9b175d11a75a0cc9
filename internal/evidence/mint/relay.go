package mint

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// A request for a receipt travels through the shared store, so replicas need no address,
// certificate or open port for one another. The asker leaves it in the space of the log, and the
// log's replica puts the answer in its place.

const (
	requestPollInterval = 250 * time.Millisecond
	answerPollInterval  = 50 * time.Millisecond
	// requestTimeout is how long a replica has to answer, and keepAnswerFor how long the answer waits.
	requestTimeout = 10 * time.Second
	keepAnswerFor  = 5 * time.Second
)

// marker is the value of an entry that only needs to be there.
var marker = []byte(`{"version":1}`)

type relayed struct {
	Version int `json:"version"`
	Answer
}

func requestSpace(log string) string { return "receipts:" + log }

func (s *Service) startSharing() {
	share := func(ctx context.Context) { s.logFault(ctx, "the fleet's evidence keys cannot be shared", s.share(ctx)) }
	keepSharing := func(ctx context.Context) {
		share(ctx)
		periodic.Every(ctx, shareEvery, share)
	}
	keepAnswering := func(ctx context.Context) { periodic.Every(ctx, requestPollInterval, s.answerRequests) }
	s.stop = periodic.Go(keepSharing, keepAnswering)
}

func (s *Service) ask(ctx context.Context, id actionID) (Answer, error) {
	if known, err := s.Shared.Get(ctx, logSpace, id.log); known == nil {
		return answerNoLog, err
	}
	ticks := time.Tick(answerPollInterval)
	for deadline := time.Now().Add(requestTimeout); time.Now().Before(deadline); <-ticks {
		current, err := s.Shared.Get(ctx, requestSpace(id.log), id.String())
		if err == nil && current == nil {
			_, err = s.Shared.Swap(ctx, requestSpace(id.log), id.String(), nil, marker, requestTimeout)
		}
		if err != nil {
			return Answer{}, err
		}
		var reply relayed
		if json.Unmarshal(current, &reply) == nil && reply.Version == formatVersion && reply.Status != 0 {
			return reply.Answer, nil
		}
	}
	return answerAway, nil
}

func (s *Service) answerRequests(ctx context.Context) {
	space := requestSpace(s.Log.ID())
	asks, _ := s.Shared.List(ctx, space) // The store reports its own outages.
	for _, ask := range asks {
		id, ok := parseID(ask.Key)
		if !ok || !bytes.Equal(ask.Value, marker) || ctx.Err() != nil {
			continue
		}
		reply, err := json.Marshal(relayed{formatVersion, s.limited(ctx, s.proving, s.prove, id)})
		if err == nil {
			_, err = s.Shared.Swap(ctx, space, ask.Key, marker, reply, keepAnswerFor)
		}
		s.logFault(ctx, "a receipt could not be handed to another replica", err)
	}
}
