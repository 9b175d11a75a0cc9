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
	return Go(func(ctx context.Context) { Every(ctx, interval, work) })
}

// Go runs each loop in a goroutine of its own. stop cancels their context and waits for them, and may be called again.
func Go(loops ...func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, loop := range loops {
		running.Go(func() { loop(ctx) })
	}
	return func() {
		cancel()
		running.Wait()
	}
}

// Every calls work once every interval, and returns when ctx ends.
func Every(ctx context.Context, interval time.Duration, work func(context.Context)) {
	for ticks := time.Tick(interval); ; {
		select {
		case <-ticks:
			work(ctx)
		case <-ctx.Done():
			return
		}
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
