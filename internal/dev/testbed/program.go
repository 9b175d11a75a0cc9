package testbed

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
)

// Main runs a program on the testbed, cleans up even when interrupted, and exits: with status 0
// only if body ran to its end and reported no error.
func Main(body func(T)) {
	// Catching SIGPIPE lets the cleanup run when the output is piped into `head`.
	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGPIPE)
	p := new(program)
	select {
	case <-inBackground(func() { body(p) }):
		p.cleanUp()
	case <-interrupted.Done():
		p.interrupted.Store(true)
		p.cleanUp()
	}
	stop()
	if p.Failed() || p.interrupted.Load() {
		os.Exit(1)
	}
	os.Exit(0)
}

// inBackground gives f a goroutine of its own, which Fatalf may end.
func inBackground(f func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	return done
}

// program is the T of something that is not a test.
type program struct {
	failed      atomic.Bool
	interrupted atomic.Bool

	mu       sync.Mutex
	cleanups []func()
}

func (p *program) Helper()      {}
func (p *program) Failed() bool { return p.failed.Load() }

func (p *program) Logf(format string, args ...any) {
	// After an interrupt, errors only say that the servers have gone.
	if !p.interrupted.Load() {
		fmt.Fprintf(os.Stderr, format+"\n", args...)
	}
}

func (p *program) Errorf(format string, args ...any) {
	p.failed.Store(true)
	p.Logf("error: "+format, args...)
}

func (p *program) Fatalf(format string, args ...any) {
	p.Errorf(format, args...)
	runtime.Goexit()
}

// Skipf fails: a program that lacks a part has not done its job.
func (p *program) Skipf(format string, args ...any) { p.Fatalf(format, args...) }

func (p *program) TempDir() string {
	dir, err := os.MkdirTemp("", "pdp-")
	Check(p, err)
	p.Cleanup(func() { Check(p, os.RemoveAll(dir)) })
	return dir
}

func (p *program) Cleanup(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cleanups = append(p.cleanups, f)
}

func (p *program) cleanUp() {
	for {
		p.mu.Lock()
		last := len(p.cleanups) - 1
		if last < 0 {
			p.mu.Unlock()
			return
		}
		f := p.cleanups[last]
		p.cleanups = p.cleanups[:last]
		p.mu.Unlock()
		<-inBackground(f)
	}
}
