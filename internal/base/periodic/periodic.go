// Package periodic paces work that repeats: housekeeping in the background, and the pause between two tries.
package periodic

import (
	"context"
	"sync"
	"time"
)

// Start calls work once every interval. stop waits for a call under way, and may be called again.
func Start(interval time.Duration, work func()) (stop func()) {
	quit := make(chan struct{})
	ticker := time.NewTicker(interval)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-ticker.C:
				work()
			case <-quit:
				return
			}
		}
	})
	return sync.OnceFunc(func() {
		ticker.Stop()
		close(quit)
		running.Wait()
	})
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
