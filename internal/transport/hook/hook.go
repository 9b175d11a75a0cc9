// Package hook decides one event of a coding agent on the developer's own machine, with no server.
//
// An event is one more format into [pdp.Point.Decide]. Each event has a process of its own, so the processes take
// turns at one state folder, which has the audit log, the rate limits, the holds and the sessions' memories.
// Start with [Run].
package hook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

const (
	// Format is the format and the transport of a hook's calls, in policy's input and in the audit log.
	Format = "hook"
	// Deadline is when a hook gives up and blocks. Some agents run the call when their own timer ends, after 30 s or more.
	Deadline = 9 * time.Second
	// MaxEvent is the size of the largest event.
	MaxEvent = 16 << 20
)

// Settings are what the installed command says, and where it runs. The paths are absolute.
type Settings struct {
	Agent   agent.Agent
	Bundle  string
	Context string
	State   string
	// Workspace is empty to take the folder of each session's first event.
	Workspace string
	// AuditResources puts each call's paths, hosts and commands on record.
	AuditResources bool

	// Places has the home folder, and says where the agents keep their settings.
	Places install.Places
	// Programs are the paths of the running pdp.
	Programs []string
}

// Answer is what the process prints and how it ends. The zero Answer lets the call run.
type Answer struct {
	Stdout []byte
	// Refusal is for standard error. Unless it is empty, the process must end with [agent.BlockStatus].
	Refusal string
}

// Run reads one event and answers it before ctx ends or the [Deadline] passes. Whatever goes wrong blocks the call.
// The work may go on after a late answer, so the process has to end then.
func Run(ctx context.Context, settings Settings, stdin io.Reader) Answer {
	ctx, cancel := context.WithTimeoutCause(ctx, Deadline, errors.New("it ran out of time"))
	defer cancel()
	text, err := await(ctx, func() ([]byte, error) { return readEvent(stdin) })
	if err != nil && ctx.Err() != nil {
		return failure(nil, fmt.Errorf("standard input has not ended: %w", err))
	}
	answer, unanswered := await(ctx, func() (Answer, error) { return respond(ctx, settings, text, err), nil })
	if unanswered != nil {
		return failure(nil, unanswered)
	}
	return answer
}

// readEvent returns the start of an event that is too large, beside the error.
func readEvent(stdin io.Reader) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(stdin, MaxEvent+1))
	if err == nil && len(text) > MaxEvent {
		err = fmt.Errorf("the event is larger than %d MiB", MaxEvent>>20)
	}
	return text, err
}

// await returns early when ctx ends, and turns a panic into an error.
func await[T any](ctx context.Context, work func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				// The value is left out, since it may hold what the agent sent.
				done <- result{err: fmt.Errorf("it panicked with a value of type %T", cause)}
			}
		}()
		value, err := work()
		done <- result{value: value, err: err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		var none T
		return none, context.Cause(ctx)
	}
}

// respond answers the text of an event, or the error of reading it.
func respond(ctx context.Context, settings Settings, text []byte, unread error) Answer {
	var event *agent.Event
	if unread == nil {
		event, unread = agent.ReadEvent(settings.Agent, text)
	}
	if unread != nil {
		if after := agent.ReadWithoutResult(settings.Agent, text); after != nil {
			return afterTool(ctx, settings, after)
		}
	}
	switch {
	case unread != nil:
		return refuse(ctx, settings, event, "bad_event", unread)
	case event.Kind == agent.Other:
		return Answer{}
	case event.Kind == agent.Start:
		start(ctx, settings, event)
		return Answer{}
	case event.Kind == agent.AfterTool:
		return afterTool(ctx, settings, event)
	case !path.IsAbs(event.Folder):
		return refuse(ctx, settings, event, "bad_event", errors.New("the event's 'cwd' must be an absolute path"))
	}
	return decide(ctx, settings, event)
}
