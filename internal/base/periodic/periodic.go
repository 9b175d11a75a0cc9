// Package periodic paces work that repeats: housekeeping in the background, and the pause between two tries.
package periodic

import (
	"context"
	"sync"
	"time"
)

// Start calls work once every interval. stop waits for a call under way, and may be called again.
func Start(interval time.Duration, work func()) (stop func()) {
	return StartContext(interval, func(context.Context) { work() })
}

// StartContext is [Start] for work that may block: stop also cancels its context.
func StartContext(interval time.Duration, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ticker := time.NewTicker(interval)
	var running sync.WaitGroup
	running.Go(func() {
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				work(ctx)
			case <-ctx.Done():
				return
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

// Wake signals a worker without blocking. The channel has room for one signal, so several merge into one.
func Wake(worker chan<- struct{}) {
	select {
	case worker <- struct{}{}:
	default:
	}
}

// Sleep reports whether the time passed before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
