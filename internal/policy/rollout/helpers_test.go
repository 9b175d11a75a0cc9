package rollout

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

var check = testbed.Check

// service is a bundle service that sets its ETags freely.
type service struct {
	*httptest.Server
	key     crypto.Signer
	serving atomic.Pointer[served]
}

type served struct {
	archive []byte
	tag     string
}

func newService(t *testing.T, key crypto.Signer) *service {
	s := &service{key: key}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch now := s.serving.Load(); {
		case now == nil:
			w.WriteHeader(http.StatusBadGateway)
		case r.Header.Get("If-None-Match") == now.tag:
			w.WriteHeader(http.StatusNotModified)
		default:
			w.Header().Set("ETag", now.tag)
			_, _ = w.Write(now.archive)
		}
	}))
	t.Cleanup(s.Close)
	s.publish(t, "v1")
	return s
}

func (s *service) build(t *testing.T, revision string) []byte {
	t.Helper()
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "data.json"), []byte(`{"seal": {"contexts": {"c": {"capabilities": []}}}}`), 0o600))
	bundle, err := bundles.Load(dir)
	check(t, err)
	archive, err := bundle.Build(bundles.BuildOptions{Revision: revision, Key: s.key})
	check(t, err)
	return archive
}

// publish returns once each of these replicas has taken the revision, live or not.
func (s *service) publish(t *testing.T, revision string, replicas ...*replica) {
	t.Helper()
	s.serving.Store(&served{s.build(t, revision), revision})
	for _, r := range replicas {
		testbed.Eventually(t, revision+" to arrive", func() bool { return r.Report().History[0].Revision == revision })
	}
}

// store is the records of a fleet, which can be down.
type store struct {
	records.Store
	down atomic.Bool
}

func newStore(t *testing.T) *store {
	bolt, err := records.OpenBolt(filepath.Join(t.TempDir(), "records.db"))
	check(t, err)
	t.Cleanup(func() { check(t, bolt.Close()) })
	return &store{Store: bolt}
}

func (s *store) Get(ctx context.Context, space, key string) ([]byte, error) {
	if s.down.Load() {
		return nil, errors.New("down")
	}
	return s.Store.Get(ctx, space, key)
}

func (s *store) lose(t *testing.T, space string) {
	t.Helper()
	list, err := s.List(t.Context(), space)
	check(t, err)
	for _, record := range list {
		_, err := s.Swap(t.Context(), space, record.Key, record.Value, nil, 0)
		check(t, err)
	}
}

// replica is a Manager and its audit log.
type replica struct {
	*Manager
	logging sync.Mutex
	events  []string
}

func (r *replica) Write(record *audit.Record) error {
	r.logging.Lock()
	defer r.logging.Unlock()
	r.events = append(r.events, strings.TrimSpace(string(record.Event)+" "+record.Bundle))
	return nil
}

func (r *replica) open(t *testing.T, options Options) error {
	options.Folder = cmp.Or(options.Folder, t.TempDir())
	options.Poll, options.Audit, options.Metrics, options.Log = 10*time.Millisecond, r, metrics.New(), slog.New(slog.DiscardHandler)
	manager, err := Open(t.Context(), options)
	if err == nil {
		r.Manager = manager
		t.Cleanup(func() { check(t, manager.Close()) })
	}
	return err
}

func start(t *testing.T, source *service, shared *store, keys ...crypto.PublicKey) *replica {
	t.Helper()
	r := &replica{}
	check(t, r.open(t, Options{Source: source.URL, Records: shared, Settings: Settings{Keys: keys}}))
	return r
}

func (r *replica) restart(t *testing.T) error {
	check(t, r.Close())
	return r.open(t, r.options)
}

func (r *replica) rollBack(t *testing.T, revision string) error {
	return r.Rollback(t.Context(), uuid.NewString(), Request{Revision: revision})
}

// await waits for this revision to be live with an error that has this text, or with none.
func (r *replica) await(t *testing.T, revision, failure string) {
	t.Helper()
	testbed.Eventually(t, "revision "+revision+" with the error "+cmp.Or(failure, "gone"), func() bool {
		status := r.Status()
		return status.Revision == revision && strings.Contains(status.Error, failure) && (failure == "") == (status.Error == "")
	})
}

func (r *replica) wantEvents(t *testing.T, want ...string) {
	t.Helper()
	r.logging.Lock()
	defer r.logging.Unlock()
	if !slices.Equal(r.events, want) {
		t.Errorf("the audit log has %q, want %q", r.events, want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want %q", err, text)
	}
}
