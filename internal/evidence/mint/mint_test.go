package mint

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

// crowded lets other records in before each of the next sealed ones.
type crowded struct {
	*audit.Log
	before []int
}

func (c *crowded) Write(record *audit.Record) error {
	if len(c.before) > 0 {
		for range c.before[0] {
			must(0, c.Log.Write(&audit.Record{Event: audit.RequestRefused}))
		}
		c.before = c.before[1:]
	}
	return c.Log.Write(record)
}

func open(t *testing.T, crowds ...int) *Service {
	dir := t.TempDir()
	keys := must(keyring.Open(dir))
	log := must(audit.Open(filepath.Join(dir, "audit"), audit.Options{Keys: keys, Settings: audit.Settings{FileSize: 200 << 10}}))
	t.Cleanup(func() { _ = log.Close() })
	return must(Open(Options{Keys: keys, Log: log, Sink: &crowded{log, crowds}, Logger: slog.New(slog.DiscardHandler)}))
}

func verdict() *audit.Record {
	return &audit.Record{RequestID: uuid.NewString(), Time: time.Now(), Decision: audit.Allow, Subject: "<é\u2028\u0085\"", Tool: "t"}
}

func TestAReceiptOutlastsCrowdsAndRotation(t *testing.T) {
	s := open(t, window-1, window, 70)
	for range 2 {
		record := verdict()
		text, _, err := s.Seal(t.Context(), record, &Action{Signals: []string{"b", "a", "b"}})
		must(0, err)
		must(s.Keys.Rotate(t.Context()))
		must(0, s.Log.Write(&audit.Record{Event: audit.RequestRefused}))
		must(s.Log.Head(t.Context()))

		trust := actionseal.Trust{Servers: must(actionseal.ParseKeys(must(json.Marshal(s.PublicKeys(t.Context())))))}
		seal := must(actionseal.Verify(text, trust))
		answer := s.Receipt(t.Context(), seal.AuditLogID)
		if place, err := seal.VerifyReceipt(answer.Body); err != nil || place.LeafIndex != record.Place.Index {
			t.Fatalf("%s: %v", answer.Body, err)
		}
		if seal.AgentID != record.Subject || strings.Join(seal.SignalCategories, "") != "ab" ||
			strings.ContainsAny(record.Line(), "\u2028\u0085") {
			t.Errorf("the seal is %s and its row %s", text, record.Line())
		}
		id, _ := parseID(seal.AuditLogID)
		for _, other := range []actionID{
			{id.log, id.from, uuid.NewString()}, {id.log, id.from - 1, id.request},
			{id.log, 1 << 40, id.request}, {uuid.NewString(), id.from, id.request}, {},
		} {
			if answer := s.Receipt(t.Context(), other.String()); answer.Status != http.StatusNotFound {
				t.Errorf("%s: got %d %s", other, answer.Status, answer.Body)
			}
		}
	}
}

func TestASealFitsAHeaderOrIsNotMade(t *testing.T) {
	s := open(t)
	made := 0
	for length := MaxSize - 2000; ; length += 100 {
		record, before := verdict(), s.Log.Stats().Records
		seal, recorded, err := s.Seal(t.Context(), record, &Action{Ancestors: []string{strings.Repeat("x", length)}})
		if errors.Is(err, ErrTooLarge) && made > 0 && !recorded && record.Seal == nil && s.Log.Stats().Records == before {
			return
		}
		if made++; err != nil || len(seal) > MaxSize {
			t.Fatalf("a seal of %d bytes: %v", len(seal), err)
		}
	}
}

func FuzzParseID(f *testing.F) {
	f.Add(actionID{uuid.NewString(), 7, uuid.NewString()}.String())
	f.Fuzz(func(t *testing.T, text string) {
		if id, ok := parseID(text); ok && (strings.Trim(text, "0123456789abcdef.-") != "" || id.from+window < id.from) {
			t.Fatalf("accepted %q", text)
		}
	})
}

// watchedStore notes whether two listings have overlapped.
type watchedStore struct {
	records.Store
	listing atomic.Int32
	overlap atomic.Bool
}

func (w *watchedStore) List(context.Context, string) ([]records.Entry, error) {
	if w.listing.Add(1) > 1 {
		w.overlap.Store(true)
	}
	defer w.listing.Add(-1)
	for range 100 {
		runtime.Gosched()
	}
	return nil, nil
}

func TestRequestsForKeysReadTheFleetOneAtATime(t *testing.T) {
	s, store := open(t), new(watchedStore)
	s.Shared = store
	s.directory.known = evidence.Keys{}
	var requests sync.WaitGroup
	for range 50 {
		requests.Go(func() {
			if len(s.PublicKeys(t.Context())) != 1 {
				t.Error("the replica's key is missing")
			}
		})
	}
	if requests.Wait(); store.overlap.Load() {
		t.Error("two reads ran at once")
	}
}
