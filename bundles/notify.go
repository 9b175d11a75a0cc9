package bundles

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/fsnotify/fsnotify"
)

// notifier says when a bundle folder is worth reading again. Events are only hints: content decides.
type notifier struct {
	// source is nil where the system cannot provide a watcher.
	source *fsnotify.Watcher
	logger *slog.Logger
	// watched holds each watched folder as it was found, since another may take its name.
	watched  map[string]fs.FileInfo
	listed   map[string]bool
	followed map[string]bool
	// due is set by an event, and when a folder was read before it was watched.
	due bool
	// polling is set while file events are unavailable, so that changes can happen without one.
	polling bool
}

func newNotifier(opts WatchOptions) *notifier {
	n := &notifier{logger: opts.Logger, watched: map[string]fs.FileInfo{}, polling: opts.NoFileEvents}
	if n.polling {
		return n
	}
	source, err := fsnotify.NewWatcher()
	if err != nil {
		n.setFault(err)
		return n
	}
	n.source = source
	return n
}

func (n *notifier) setFault(err error) {
	if err != nil && !n.polling {
		n.logger.Warn("file events are not available; polling the bundle instead", "error", err.Error())
	}
	n.polling = err != nil
}

// follow watches the folders that f came from, and no others. Watching files would end at an editor's first rename.
func (n *notifier) follow(f *folder) {
	if n.source == nil {
		return
	}
	n.listed, n.followed = f.listed, f.followed
	wanted := maps.Clone(f.listed)
	for location := range f.followed {
		wanted[filepath.Dir(location)] = true
	}
	kept := map[string]fs.FileInfo{}
	for _, dir := range n.source.WatchList() {
		if info, err := os.Stat(dir); err == nil && wanted[dir] && os.SameFile(info, n.watched[dir]) {
			kept[dir] = info
		} else {
			_ = n.source.Remove(dir) // The system may have dropped it already.
		}
	}
	var fault error
	for dir := range wanted {
		if kept[dir] != nil {
			continue
		}
		info, err := os.Stat(dir)
		if err == nil {
			err = n.source.Add(dir)
		}
		if err == nil {
			kept[dir] = info
			n.due = true
		} else if !errors.Is(err, fs.ErrNotExist) {
			fault = err
		}
	}
	n.watched = kept
	n.setFault(fault)
}

// wait returns once pause has passed since the next event that matters, so that one save is read once, or else
// after limit. It reports whether ctx is still live.
func (n *notifier) wait(ctx context.Context, pause, limit time.Duration) bool {
	var events <-chan fsnotify.Event
	var faults <-chan error
	if n.source != nil {
		events, faults = n.source.Events, n.source.Errors
	}
	var paused <-chan time.Time
	for timeout := time.After(limit); ; {
		if n.due && paused == nil {
			paused = time.After(pause)
		}
		select {
		case <-ctx.Done():
			return false
		case err := <-faults:
			n.logger.Debug("file events were lost; reading the bundle again", "error", err)
			n.due = true
			continue
		case event := <-events:
			n.due = n.due || n.matters(event)
			continue
		case <-timeout:
		case <-paused:
		}
		n.due = false
		return true
	}
}

// matters leaves out the bundle's neighbours and writes to files that are not read, such as a log.
func (n *notifier) matters(event fsnotify.Event) bool {
	name := filepath.Clean(event.Name)
	return n.followed[name] || n.listed[name] || event.Op != fsnotify.Write && n.listed[filepath.Dir(name)]
}

func (n *notifier) close() error {
	if n.source == nil {
		return nil
	}
	return n.source.Close()
}
