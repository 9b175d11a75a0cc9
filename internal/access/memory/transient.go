package memory

import (
	"context"
	"sync"
)

// transient is the Store of an author's test. It has no bound but the end of the test.
type transient struct {
	mu     sync.Mutex
	states map[string]*state
}

// NewTransient returns a service whose memories end with it.
func NewTransient() *Service { return New(&transient{states: map[string]*state{}}) }

// Secret need not be one, since the digests never leave the process.
func (*transient) Secret(context.Context) ([]byte, error) { return make([]byte, SecretBytes), nil }

func (t *transient) Guess(_ context.Context, key string) (Summary, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if s := t.states[key]; s != nil {
		return s.Summary, nil
	}
	return Summary{}, nil
}

func (t *transient) Apply(_ context.Context, requests ...*Request) (outcomes []Outcome, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, request := range requests {
		s := t.states[request.Key]
		if s == nil || s.expired(request.Now) {
			s = &state{}
			t.states[request.Key] = s
		}
		outcome, _ := s.serve(request, func(*Change) error { return nil }) // Only saving can fail.
		outcomes = append(outcomes, outcome)
	}
	return outcomes, nil
}
