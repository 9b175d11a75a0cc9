package rollout

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/policy/remote"
)

const (
	// startTimeout is how long a start waits for a remote source when it has something else to serve.
	startTimeout = 3 * time.Second
	firstRetry   = time.Second
	longestRetry = 30 * time.Second
	// tagLifetime bounds the trust in a tag: nginx gives two files of one size and second the same ETag.
	tagLifetime = 5 * time.Minute
)

// followLocal watches a folder or an archive. Under a pin, it may be broken at the start.
func (m *Manager) followLocal(ctx context.Context, pinned bool) error {
	watch := func() (*bundles.Watcher, error) {
		return bundles.Watch(m.options.Source, bundles.WatchOptions{
			Keys: m.keys(), Logger: m.options.Log, NoFileEvents: m.options.NoFileEvents,
			OnLoad: func(bundle *bundles.Bundle, err error) {
				if err != nil {
					m.fail(&m.sourceFailure, err)
				} else {
					m.offer(ctx, bundle)
				}
			},
		})
	}
	watcher, err := watch()
	if err != nil {
		m.refuseSource(m.options.Source, err, pinned)
		if !pinned {
			return unloadable(m.options.Source, err)
		}
	}
	m.running.Go(func() {
		for m.awaitRewatch(ctx, watcher) {
			watcher, err = watch()
			if err != nil {
				m.refuseSource(m.options.Source, err, true)
			}
		}
	})
	return nil
}

// awaitRewatch waits until a watcher is to be replaced, which for a nil one is soon. It reports whether ctx is still live.
func (m *Manager) awaitRewatch(ctx context.Context, watcher *bundles.Watcher) bool {
	var retry <-chan time.Time
	if watcher == nil {
		retry = time.After(firstRetry)
	} else {
		defer watcher.Close() //nolint:errcheck // Nothing depends on how the watches end.
	}
	select {
	case <-ctx.Done():
	case <-m.reloads:
	case <-retry:
	}
	return ctx.Err() == nil
}

// refuseSource logs only if the server goes on: otherwise it exits with the same error.
func (m *Manager) refuseSource(name string, err error, serving bool) {
	if m.fail(&m.sourceFailure, err) && serving {
		m.options.Log.Error("bundle refused; the last good one stays live", "path", name, "revision", m.Status().Revision, "error", err.Error())
	}
}

// followRemote polls a service or a registry. If that gives no good bundle at the start, its last one serves.
func (m *Manager) followRemote(ctx context.Context, pinned bool) error {
	source, err := remote.Open(m.options.Source, m.options.Access)
	if err != nil {
		return err
	}
	if len(m.keys()) == 0 {
		m.options.Log.Warn("without "+setting.Name("--bundle-key", "a key for signed bundles")+
			", whoever can change or impersonate the source sets the policy", "path", source.String())
	}
	p := &poller{Manager: m, source: source}
	saved, hasSaved := m.lastSaved()
	first := ctx
	if hasSaved || pinned {
		var cancel context.CancelFunc
		first, cancel = context.WithTimeout(ctx, startTimeout)
		defer cancel()
	}
	err = p.poll(first)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		if hasSaved {
			err = errors.Join(err, p.restore(ctx, saved))
		}
		serving := pinned || p.good != nil
		m.refuseSource(source.String(), err, serving)
		if !serving {
			return unloadable(source.String(), err)
		}
	}
	m.running.Go(func() {
		for p.awaitNextPoll(ctx) {
			if err := p.poll(ctx); err != nil && ctx.Err() == nil {
				m.refuseSource(source.String(), err, true)
			}
		}
	})
	return nil
}

// poller is what one goroutine remembers of a remote source.
type poller struct {
	*Manager
	source remote.Source
	good   *bundles.Bundle
	// tag is that of a good archive only, so that a bad one is fetched again whatever its tag.
	tag     string
	fetched time.Time
	// tried is the hash of the last archive, and refusal why it did not load. They save compiling it again.
	tried   [sha256.Size]byte
	refusal error
	// outages counts the fetches that have failed in a row.
	outages int
}

// awaitNextPoll waits until the next fetch is due or asked for, and reports whether ctx is still live.
func (p *poller) awaitNextPoll(ctx context.Context) bool {
	select {
	case <-ctx.Done():
	case <-time.After(jitter(pause(p.options.Poll, p.outages))):
	case <-p.reloads:
		// The tag may lie, and the keys may have changed.
		p.tag, p.tried = "", [sha256.Size]byte{}
	}
	return ctx.Err() == nil
}

func (p *poller) poll(ctx context.Context) error {
	if time.Since(p.fetched) > tagLifetime {
		p.tag = ""
	}
	archive, tag, err := p.source.Fetch(ctx, p.tag)
	if err != nil {
		p.outages++
		return fmt.Errorf("cannot fetch %s: %w", p.source, err)
	}
	p.outages = 0
	if archive != nil {
		p.fetched = time.Now()
	}
	if sum := sha256.Sum256(archive); archive != nil && sum != p.tried {
		var bundle *bundles.Bundle
		bundle, p.refusal = bundles.Unpack(archive, p.keys()...)
		p.tried = sum
		if p.refusal == nil && (p.good == nil || p.good.Digest() != bundle.Digest()) {
			p.accept(ctx, bundle, "bundle loaded")
		}
	}
	if p.refusal != nil {
		p.tag = ""
		return p.refusal
	}
	p.tag = tag
	p.change(func() {
		if p.sourceFailure != "" {
			p.options.Log.Info("the bundle's source is good again", "path", p.source.String(), "revision", p.good.Revision)
		}
		p.sourceFailure = ""
	})
	return nil
}

func (p *poller) restore(ctx context.Context, saved entry) error {
	bundle, _, err := p.history.load(saved.Digest, p.keys())
	if err != nil {
		return fmt.Errorf("its last good bundle, %s, does not load either:\n%w", saved.Revision, err)
	}
	p.accept(ctx, bundle, "bundle loaded from the state folder")
	return nil
}

func (p *poller) accept(ctx context.Context, bundle *bundles.Bundle, message string) {
	p.good = bundle
	p.options.Log.Info(message, "path", p.source.String(), "revision", bundle.Revision,
		"digest", bundle.Digest()[:shortDigest], "contexts", len(bundle.Policy.ContextNames()))
	p.offer(ctx, bundle)
}

// pause is the time until the next fetch. In an outage it starts short and doubles.
func pause(poll time.Duration, outages int) time.Duration {
	if outages == 0 {
		return poll
	}
	return min(min(poll, firstRetry)<<min(outages-1, 16), max(poll, min(16*poll, longestRetry)))
}

// jitter keeps the replicas of a fleet from asking in step.
func jitter(d time.Duration) time.Duration { return d - rand.N(d/10+1) } //nolint:gosec // It guards no secret.
