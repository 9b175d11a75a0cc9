package bundles

import (
	"cmp"
	"context"
	"crypto"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// timing has the intervals of a watcher.
type timing struct {
	// settle is how long content must stay the same before it is loaded; sample is how often it is read meanwhile.
	settle, sample time.Duration
	// poll is the poll interval, which applies when no file event arrives.
	poll time.Duration
	// maxUnsettled is how long content may keep changing before that counts as a failed load.
	maxUnsettled time.Duration
}

var defaultTiming = timing{
	settle:       250 * time.Millisecond,
	sample:       50 * time.Millisecond,
	poll:         2 * time.Second,
	maxUnsettled: 10 * time.Second,
}

// WatchOptions are the optional parts of [Watch].
type WatchOptions struct {
	// Keys, if there are any, are the only signers whose bundles load.
	Keys []crypto.PublicKey
	// Logger gets a line for each load and each refusal. Nil logs nothing.
	Logger *slog.Logger
	// OnLoad gets each bundle that has gone live, the first included, and each new failure with a nil
	// bundle. Calls come one at a time and delay the next reload. It must not call [Watcher.Close].
	OnLoad func(b *Bundle, err error)
	// NoFileEvents finds changes by polling alone. Waiting for events stops the clock of testing/synctest.
	// Internal: for pdp's own tests.
	NoFileEvents bool
}

// Status describes the live bundle.
type Status struct {
	Revision string    `json:"revision"`
	LoadedAt time.Time `json:"loaded_at"`
	// Error is set while the newest load has failed.
	Error string `json:"error,omitempty"`
	// Pinned is set by a server while a rollback keeps it at one revision.
	// Internal: for pdp's own commands.
	Pinned bool `json:"pinned,omitempty"`
}

// Watcher keeps the last good bundle of a folder or archive live. Its methods are safe for concurrent use.
type Watcher struct {
	state atomic.Pointer[state]
	stop  func()

	path    string
	options WatchOptions
	timing  timing
	events  *notifier
	// tried is the fingerprint of the content that was last loaded or refused.
	tried string
	// busy is set while a writer holds a file open. Closing it raises no event.
	busy bool
}

type state struct {
	bundle  *Bundle
	failure string
}

// Watch loads the folder or archive at path, and again whenever its content has changed and settled,
// until [Watcher.Close]. It fails if the first load does. A later failure leaves the last good bundle live.
func Watch(path string, opts WatchOptions) (*Watcher, error) { return watch(path, opts, defaultTiming) }

func watch(path string, opts WatchOptions, timing timing) (*Watcher, error) {
	opts.Logger = cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	w := &Watcher{path: path, options: opts, timing: timing, events: newNotifier(opts)}
	first, err := w.loadChange(context.Background())
	for deadline := time.Now().Add(timing.maxUnsettled); w.busy && time.Now().Before(deadline); {
		w.tried = ""
		first, err = w.loadChange(context.Background())
	}
	if err != nil {
		_ = w.events.close()
		return nil, err
	}
	w.accept(first)
	w.stop = periodic.Go(w.run)
	return w, nil
}

// Current returns the live bundle, without taking a lock. Call it once for each decision.
func (w *Watcher) Current() *Bundle { return w.state.Load().bundle }

// Status returns the live revision and, if the newest load failed, why.
func (w *Watcher) Status() Status {
	s := w.state.Load()
	return Status{Revision: s.bundle.Revision, LoadedAt: s.bundle.LoadedAt, Error: s.failure}
}

// Close stops watching, and waits for a load in progress. The last bundle stays usable.
func (w *Watcher) Close() error {
	w.stop()
	return w.events.close()
}

func (w *Watcher) run(ctx context.Context) {
	for {
		interval := w.timing.poll
		if w.busy || w.events.polling {
			interval = min(interval, w.timing.settle)
		}
		if !w.events.wait(ctx, w.timing.sample, interval) {
			return
		}
		bundle, err := w.loadChange(ctx)
		switch live := w.state.Load(); {
		case ctx.Err() != nil:
			return
		case err != nil && err.Error() != live.failure:
			w.refuse(err)
		case bundle != nil && (bundle.digest != live.bundle.digest || live.failure != ""):
			w.accept(bundle)
		}
	}
}

// loadChange loads the folder once it has settled. It returns neither a bundle nor an error if the
// content is what was tried last.
func (w *Watcher) loadChange(ctx context.Context) (*Bundle, error) {
	seen := w.read(w.busy)
	if seen.fingerprint() == w.tried {
		return nil, nil
	}
	// A file caught halfway, or a checkout caught between two files, can be valid and lack a denial.
	start := time.Now()
	for quietSince := start; periodic.Sleep(ctx, w.timing.sample); {
		settled := time.Since(quietSince) >= w.timing.settle
		next := w.read(settled || seen.busy)
		switch {
		case !next.same(seen):
			seen, quietSince = next, time.Now()
		case settled:
			w.tried, w.busy = next.fingerprint(), next.busy
			return build(next.fileSet, w.options.Keys)
		}
		if quietSince.Sub(start) > w.timing.maxUnsettled {
			w.tried = ""
			return nil, fmt.Errorf("%s: the bundle has kept changing for %s, and is loaded only once it rests", w.path, w.timing.maxUnsettled)
		}
	}
	return nil, ctx.Err()
}

// read reads the folder and moves the watches to where its files now are.
func (w *Watcher) read(findWriters bool) *folder {
	f := readFolder(w.path, findWriters)
	w.events.follow(f)
	return f
}

func (w *Watcher) accept(bundle *Bundle) {
	w.state.Store(&state{bundle: bundle})
	w.options.Logger.Info("bundle loaded", "path", w.path, "revision", bundle.Revision,
		"digest", bundle.digest[:16], "contexts", len(bundle.Policy.ContextNames()))
	if w.options.OnLoad != nil {
		w.options.OnLoad(bundle, nil)
	}
}

func (w *Watcher) refuse(err error) {
	live := w.Current()
	w.state.Store(&state{bundle: live, failure: err.Error()})
	w.options.Logger.Error("bundle refused; the last good one stays live", "path", w.path, "revision", live.Revision, "error", err.Error())
	if w.options.OnLoad != nil {
		w.options.OnLoad(nil, err)
	}
}
