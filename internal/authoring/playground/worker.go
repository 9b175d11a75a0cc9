package playground

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
	"github.com/seal-pdp/seal-pdp/rego"
)

// WorkerCommand is the argument with which the program starts itself for a trial.
const WorkerCommand = "play-worker"

const outOfMemory = "out of memory"

type job struct {
	Request
	Archive []byte `json:"archive"`
	Memory  uint64 `json:"memory"`
}

// Work does one trial. It ends the process when that needs too much memory, or when in closes
// because the server has gone.
func Work(ctx context.Context, in io.Reader, out io.Writer) error {
	var work job
	if err := json.NewDecoder(in).Decode(&work); err != nil {
		return fmt.Errorf("reading the trial: %w", err)
	}
	go func() {
		_, _ = io.Copy(io.Discard, in)
		os.Exit(1)
	}()
	confine(work.Memory)
	go watchMemory(work.Memory)
	return json.NewEncoder(out).Encode(work.do(ctx))
}

func watchMemory(limit uint64) {
	debug.SetMemoryLimit(int64(limit / 4 * 3)) //nolint:gosec // It is one of our constants.
	used := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for range time.Tick(5 * time.Millisecond) {
		if metrics.Read(used); used[0].Value.Uint64()-used[1].Value.Uint64() > limit {
			fmt.Fprintln(os.Stderr, outOfMemory)
			os.Exit(1)
		}
	}
}

// isOutOfMemory recognises the worker's own exit message, and the Go runtime's when the kernel refuses it memory.
func isOutOfMemory(complaint string) bool {
	return strings.Contains(complaint, outOfMemory) || strings.Contains(complaint, "allocate")
}

func (j *job) do(ctx context.Context) *Result {
	bundle, err := loadEdited(j.Archive, j.Edits)
	report := authoring.Review(bundle, err)
	result := &Result{Errors: report.Errors, Warnings: report.Warnings}
	if err != nil {
		return result
	}
	result.Contexts = bundle.Policy.ContextNames()
	result.warnOfUnread(bundle, j.Edits)
	if j.Call != nil && len(result.Errors) == 0 {
		if err := result.decide(ctx, bundle, j.Call); err != nil {
			result.Errors = rego.Problems{{Message: err.Error()}}
		}
	}
	return result
}

// warnOfUnread names the new files that a load skips, so that the author does not think that they were evaluated.
func (r *Result) warnOfUnread(bundle *bundles.Bundle, edits map[string]*string) {
	unread := maps.Clone(edits)
	for name := range bundle.Texts() {
		delete(unread, name)
	}
	for _, name := range slices.Sorted(maps.Keys(unread)) {
		if unread[name] != nil && name != bundlesig.FileName {
			problem := rego.Problem{
				Position: rego.Position{File: name},
				Message:  "a file of this name is no part of the policy; contexts belong in contexts/, and rules in .rego files",
			}
			r.Warnings = append(r.Warnings, authoring.Warning{Problem: problem, Kind: "unread"})
		}
	}
}

func (r *Result) decide(ctx context.Context, bundle *bundles.Bundle, given *Call) error {
	call, err := given.parse()
	if err != nil {
		return err
	}
	verdict, err := authoring.Eval(ctx, bundle, call, true)
	if err != nil {
		return err
	}
	r.Verdict = verdict
	// Asking for the input would run a rule that has timed out once more.
	if r.Verdict.Explanation == nil || r.Verdict.Cause != "" {
		return nil
	}
	input, err := authoring.Input(ctx, bundle, call)
	var indented bytes.Buffer
	if err == nil && json.Indent(&indented, input, "", "  ") == nil {
		r.Input = indented.String()
	}
	return nil
}

func (c *Call) parse() (call sandbox.Call, err error) {
	call = sandbox.Call{
		Context:   c.Context,
		Method:    c.Method,
		Tool:      c.Tool,
		Arguments: strings.TrimSpace(c.Arguments),
		Subject:   c.Subject,
		Tenant:    c.Tenant,
		Workspace: c.Workspace,
		Home:      c.Home,
		Task:      c.Task,
		Labels:    strings.Fields(strings.ReplaceAll(c.Labels, ",", " ")),
	}
	if c.Context == "" || c.Tool == "" && c.Method == "" {
		return call, errors.New("a call needs a context and a tool")
	}
	if json.Unmarshal([]byte(cmp.Or(strings.TrimSpace(c.Claims), "{}")), &call.Claims) != nil {
		return call, fmt.Errorf("the claims must be a JSON object, not %.80q", c.Claims)
	}
	if c.Now != "" {
		call.Now, err = authoring.ParseTime(c.Now)
		if err != nil {
			return call, fmt.Errorf("the time %w", err)
		}
	}
	return call, nil
}
