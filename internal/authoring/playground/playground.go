// Package playground tries a call against a bundle with edits. The edits exist only in the request:
// nothing here writes a file or reaches a live policy.
//
// Rego can ask for any amount of memory, and not all of its work can be cancelled, so each trial
// runs in a process of its own.
package playground

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/rego"
)

const (
	// MaxRequest bounds a [Request] as JSON.
	MaxRequest = 4 << 20
	maxResult  = 8 << 20
	// trialTime and queueTime together stay under the listener's write time-out.
	trialTime = 20 * time.Second
	queueTime = 5 * time.Second
	// ServerMemory is small because a trial shares its container with live traffic.
	ServerMemory = 256 << 20
	// LocalMemory is for an author's own machine.
	LocalMemory = 1 << 30
)

// The ways in which a request is refused.
var (
	ErrInvalid = errors.New("the request is not valid")
	ErrStale   = errors.New("the bundle has changed since its files were fetched")
	ErrBusy    = errors.New("another trial is running; try again shortly")
	ErrSource  = errors.New("the bundle does not load")
)

// Request is a call, and the edits to try it with.
type Request struct {
	// Digest, if given, must be that of the bundle which the edits were made on.
	Digest string `json:"digest"`
	// Edits has the new text of each file that differs. Null leaves a file out.
	Edits map[string]*string `json:"edits"`
	// Call may be nil, to check the edits only.
	Call *Call `json:"call"`
}

// Call has the flags of `pdp eval`. Arguments and Claims are JSON as text, which no browser has rounded or reordered.
type Call struct {
	Context   string `json:"context"`
	Tool      string `json:"tool"`
	Method    string `json:"method"`
	Arguments string `json:"arguments"`
	Subject   string `json:"subject"`
	Tenant    string `json:"tenant"`
	Workspace string `json:"workspace"`
	Home      string `json:"home"`
	Task      string `json:"task"`
	Labels    string `json:"labels"`
	Claims    string `json:"claims"`
	Now       string `json:"now"`
}

// Result has a Verdict unless it has Errors, or there was no call.
type Result struct {
	Errors   rego.Problems       `json:"errors,omitempty"`
	Warnings []authoring.Warning `json:"warnings,omitempty"`
	// Contexts are those of the edited bundle.
	Contexts []string           `json:"contexts,omitempty"`
	Verdict  *authoring.Verdict `json:"verdict,omitempty"`
	// Input is what rules see, as indented JSON.
	Input string `json:"input,omitempty"`
}

// Playground runs one trial at a time.
type Playground struct {
	source  func() (*bundles.Bundle, error)
	memory  uint64
	timeout time.Duration
	running chan struct{}
}

// New returns a playground on the bundle that source yields at each request. The program must
// answer [WorkerCommand] by calling [Work].
func New(source func() (*bundles.Bundle, error), memory uint64) *Playground {
	return &Playground{source: source, memory: memory, timeout: trialTime, running: make(chan struct{}, 1)}
}

// Try returns a [Result] as JSON. A trial that was stopped at a limit has that as its one error.
func (p *Playground) Try(ctx context.Context, request Request) (json.RawMessage, error) {
	if err := checkNames(request.Edits); err != nil {
		return nil, err
	}
	select {
	case p.running <- struct{}{}:
		defer func() { <-p.running }()
	case <-time.After(queueTime):
		return nil, ErrBusy
	}
	bundle, err := p.currentBundle()
	if err != nil {
		return nil, err
	}
	if request.Digest != "" && request.Digest != bundle.Digest() {
		return nil, ErrStale
	}
	archive, err := bundle.Snapshot()
	if err != nil {
		return nil, err
	}
	return p.run(ctx, job{Request: request, Archive: archive, Memory: p.memory})
}

func (p *Playground) currentBundle() (*bundles.Bundle, error) {
	bundle, err := p.source()
	if err != nil {
		return nil, fmt.Errorf("%w:\n%w", ErrSource, err)
	}
	return bundle, nil
}

func (p *Playground) run(ctx context.Context, work job) (json.RawMessage, error) {
	program, err := ownProgram()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithTimeout(ctx, p.timeout)
	defer stop()
	worker, complaint := exec.CommandContext(ctx, program, WorkerCommand), &firstBytes{} //nolint:gosec // It is this program.
	// The worker does not inherit the server's environment, which has secrets. Its second thread watches the memory.
	worker.Env, worker.Stderr = []string{"GOMAXPROCS=2"}, complaint
	in, inErr := worker.StdinPipe()
	out, outErr := worker.StdoutPipe()
	if err := errors.Join(inErr, outErr, worker.Start()); err != nil {
		return nil, fmt.Errorf("starting the playground's worker: %w", err)
	}
	var result json.RawMessage
	limited := &io.LimitedReader{R: out, N: maxResult}
	err = json.NewEncoder(in).Encode(work)
	if err == nil {
		err = json.NewDecoder(limited).Decode(&result)
	}
	late := ctx.Err() != nil
	stop()
	ending := worker.Wait()
	switch {
	case err == nil:
		return result, nil
	case limited.N == 0:
		return stopped("its explanation is larger than %d MiB", maxResult>>20)
	case late:
		return stopped("it took longer than %v", p.timeout)
	case isOutOfMemory(complaint.String()):
		return stopped("it needs more than %d MiB of memory", p.memory>>20)
	}
	line, _, _ := strings.Cut(complaint.String(), "\n")
	return stopped("its process ended: %v %s", ending, line)
}

func stopped(format string, args ...any) (json.RawMessage, error) {
	return json.Marshal(Result{Errors: rego.Problems{{Message: "the trial was stopped: " + fmt.Sprintf(format, args...)}}})
}

// firstBytes keeps the start of what is written to it.
type firstBytes struct{ kept []byte }

func (f *firstBytes) Write(data []byte) (int, error) {
	const limit = 1024
	f.kept = append(f.kept, data[:min(len(data), limit-len(f.kept))]...)
	return len(data), nil
}

func (f *firstBytes) String() string { return string(f.kept) }
