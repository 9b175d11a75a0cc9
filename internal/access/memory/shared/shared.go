// Package shared keeps sessions' memories in the Redis that replicas share.
package shared

import (
	"context"
	"crypto/rand"
	_ "embed" // the scripts
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

const (
	// guessBytes bounds the summaries that a replica keeps, to guess from.
	guessBytes = 64 << 20
	// secretEvery is how soon the replicas agree on the secret again after Redis has lost it.
	secretEvery = 10 * time.Second
	// secretLife outlasts every memory.
	secretLife = 2 * memory.ConversationIdle
)

var (
	//go:embed lua/amounts.lua
	amountsSource string
	//go:embed lua/apply.lua
	applySource string
	//go:embed lua/secret.lua
	secretSource string

	applyScript  = redis.NewScript(amountsSource+applySource, "")
	secretScript = redis.NewScript(secretSource, "")
)

// Store is the [memory.Store] in Redis. A family's memory lies in the partition of its first session,
// so that Redis cannot lose the one and keep the other.
type Store struct {
	client *redis.Client
	recent *cache.Cache[memory.Summary]
	secret atomic.Pointer[[]byte]

	watch   sync.Once
	unwatch func()
}

// New sends nothing until a memory is used. Closing the store leaves the client open.
func New(client *redis.Client) *Store {
	return &Store{client: client, recent: cache.New[memory.Summary](guessBytes)}
}

// Close stops the store's work in the background.
func (s *Store) Close() error {
	s.watch.Do(func() {})
	if s.unwatch != nil {
		s.unwatch()
	}
	return nil
}

// Secret implements [memory.Store].
func (s *Store) Secret(ctx context.Context) ([]byte, error) {
	if s.secret.Load() == nil {
		if err := s.agreeOnSecret(ctx); err != nil {
			return nil, err
		}
		s.watch.Do(func() {
			s.unwatch = periodic.StartContext(secretEvery, func(ctx context.Context) { _ = s.agreeOnSecret(ctx) }) // It is tried again.
		})
	}
	return *s.secret.Load(), nil
}

// agreeOnSecret takes the secret that Redis has. If that has none, it offers the one in use, or a new one.
func (s *Store) agreeOnSecret(ctx context.Context) error {
	offer := make([]byte, memory.SecretBytes)
	_, _ = rand.Read(offer) // It never fails.
	if known := s.secret.Load(); known != nil {
		offer = *known
	}
	replies, err := s.client.Share(ctx, secretScript.Call([]string{s.client.Key("memory", "secret")}, offer, secretLife.Milliseconds()))
	if err != nil {
		return err
	}
	secret := []byte(replies[0].Text())
	if len(secret) != memory.SecretBytes {
		return errors.New("the secret of the sessions' memories in Redis is damaged")
	}
	s.secret.Store(&secret)
	return nil
}

// Guess implements [memory.Store].
func (s *Store) Guess(_ context.Context, key string) (memory.Summary, error) {
	summary, _ := s.recent.Get(key)
	return summary, nil
}

// Apply implements [memory.Store].
func (s *Store) Apply(ctx context.Context, requests ...*memory.Request) ([]memory.Outcome, error) {
	commands := make([]redis.Command, len(requests))
	for i, request := range requests {
		command, err := s.commandFor(request)
		if err != nil {
			return nil, err
		}
		commands[i] = command
	}
	replies, err := s.client.Share(ctx, commands...)
	if err != nil {
		return nil, err
	}
	outcomes := make([]memory.Outcome, len(requests))
	for i, reply := range replies {
		outcomes[i], err = outcomeOf(reply, requests[i])
		if err != nil {
			return nil, err
		}
		summary := outcomes[i].Summary
		s.recent.Put(requests[i].Key, summary, 256+400*(len(summary.Labels)+len(summary.Calls)))
	}
	return outcomes, nil
}

func (s *Store) commandFor(request *memory.Request) (redis.Command, error) {
	partition := redis.PartitionOf(request.Key)
	if request.Root != "" {
		partition = redis.PartitionOf(request.Root)
	}
	epochKey, epoch, err := s.client.Epoch(partition)
	if err != nil {
		return redis.Command{}, err
	}
	withoutLists := *request
	withoutLists.Add = [memory.Lists][]byte{}
	text, err := json.Marshal(withoutLists)
	if err != nil {
		return redis.Command{}, err
	}
	tag := partition.Tag()
	keys := []string{s.client.Key(tag, "memory:"+request.Key), s.client.ReceiptKey(tag), epochKey}
	args := []any{text, epoch, s.client.ReceiptLife(), memory.SubjectIdle.Milliseconds(), memory.MaxTools}
	for list := range memory.Lists {
		args = append(args, list.Bytes(), string(request.Add[list]))
	}
	for _, probe := range request.Probes {
		args = append(args, probe)
	}
	return applyScript.Call(keys, args...), nil
}

func outcomeOf(reply redis.Reply, request *memory.Request) (memory.Outcome, error) {
	outcome := memory.Outcome{
		Status:  memory.Status(reply.At(0).Text()),
		Written: []byte(reply.At(3).Text()),
		Refused: int(reply.At(4).Int()),
		FreesAt: reply.At(5).Int(),
	}
	for _, found := range reply.At(2).Text() {
		outcome.Found = append(outcome.Found, found == '1')
	}
	if err := json.Unmarshal([]byte(reply.At(1).Text()), &outcome.Summary); err != nil {
		return outcome, fmt.Errorf("a session's memory in Redis is damaged: %w", err)
	}
	if len(outcome.Found) != len(request.Probes) {
		return outcome, errors.New("the answer about a session's memory in Redis is incomplete")
	}
	return outcome, nil
}
