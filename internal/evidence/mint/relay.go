package mint

import (
	"bytes"
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// A request for a receipt travels through the shared records, so replicas need no address,
// certificate or open port for one another. The asker leaves it in the space of the log, and the
// log's replica puts the answer in its place.

const (
	lookForAsksEvery = 250 * time.Millisecond
	lookForAnswer    = 50 * time.Millisecond
	// askFor is how long a replica has to answer, and keepAnswerFor how long the answer waits.
	askFor        = 10 * time.Second
	keepAnswerFor = 5 * time.Second
)

// marker is the value of a record that only needs to be there.
var marker = []byte(`{"version":1}`)

type relayed struct {
	Version int `json:"version"`
	Answer
}

func askSpace(log string) string { return "receipts:" + log }

func (s *Service) joinFleet() {
	ctx, cancel := context.WithCancel(context.Background())
	share := func() { s.complain(ctx, "the fleet's evidence keys cannot be shared", s.share(ctx)) }
	var first sync.WaitGroup
	first.Go(share)
	stopSharing, stopAnswering := periodic.Start(shareEvery, share), periodic.Start(lookForAsksEvery, func() { s.answerAsks(ctx) })
	s.stop = func() { cancel(); first.Wait(); stopSharing(); stopAnswering() }
}

func (s *Service) ask(ctx context.Context, id actionID) (Answer, error) {
	if known, err := s.Shared.Get(ctx, logSpace, id.log); known == nil {
		return answerNoLog, err
	}
	ticker := time.NewTicker(lookForAnswer)
	defer ticker.Stop()
	for deadline := time.Now().Add(askFor); time.Now().Before(deadline); <-ticker.C {
		current, err := s.Shared.Get(ctx, askSpace(id.log), id.String())
		if err == nil && current == nil {
			_, err = s.Shared.Swap(ctx, askSpace(id.log), id.String(), nil, marker, askFor)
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

func (s *Service) answerAsks(ctx context.Context) {
	space := askSpace(s.Log.ID())
	asks, _ := s.Shared.List(ctx, space) // The store reports its own outages.
	for _, ask := range asks {
		id, ok := parseID(ask.Key)
		if !ok || !bytes.Equal(ask.Value, marker) || ctx.Err() != nil {
			continue
		}
		reply, err := json.Marshal(relayed{formatVersion, s.within(ctx, s.proving, s.prove, id)})
		if err == nil {
			_, err = s.Shared.Swap(ctx, space, ask.Key, marker, reply, keepAnswerFor)
		}
		s.complain(ctx, "a receipt could not be handed to another replica", err)
	}
}
