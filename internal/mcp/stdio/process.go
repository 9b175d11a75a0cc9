package stdio

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/mcp/proctree"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
)

const (
	// exitGrace is how long a server has to end by itself once its input is closed, and again after SIGTERM.
	exitGrace = 2 * time.Second
	// maxLogLine is longer than any credential, so that none is cut before it is hidden.
	maxLogLine = 64 << 10
	// When a server fails, the last shownLines of its standard error are logged, each cut to shownLength.
	shownLines  = 5
	shownLength = 400
)

// process is a child and its pipes.
type process struct {
	cmd            *exec.Cmd
	tree           *proctree.Tree
	input          io.WriteCloser
	output, stderr *os.File
	log            *slog.Logger

	// outbox is unbuffered: a server that does not read holds its callers up until they give up.
	outbox chan []byte
	// life ends when the process is told to end. Its cause is what open calls are told.
	life context.Context
	end  context.CancelCauseFunc
	// exited is closed when the process has ended, and logged when its standard error has been read.
	exited, logged chan struct{}
	stopRequested  atomic.Bool
	stderrTail     []string
}

// inherited is our environment without our own settings and secrets.
func inherited() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return slices.ContainsFunc([]string{"PDP_", "BAO_", "VAULT_", "OTEL_"}, func(prefix string) bool {
			return strings.HasPrefix(strings.ToUpper(entry), prefix)
		})
	})
}

func startProcess(supervisor *proctree.Supervisor, argv []string, variable, secret string, log *slog.Logger) (*process, error) {
	cmd := exec.Command(argv[0], argv[1:]...) //nolint:gosec // The operator names the command.
	cmd.Env = inherited()
	if secret != "" {
		cmd.Env = append(cmd.Env, variable+"="+secret)
	}
	// The pipes are ours, not exec's, which would close them before the last reply is read.
	output, childOutput, outputErr := os.Pipe()
	logs, childLogs, logsErr := os.Pipe()
	input, err := cmd.StdinPipe()
	var tree *proctree.Tree
	err = errors.Join(err, outputErr, logsErr)
	if err == nil {
		cmd.Stdout, cmd.Stderr = childOutput, childLogs
		tree, err = supervisor.Start(cmd)
	}
	_, _ = childOutput.Close(), childLogs.Close()
	if err != nil {
		_, _ = output.Close(), logs.Close()
		return nil, err
	}
	p := &process{
		cmd: cmd, tree: tree, input: input, output: output, stderr: logs, log: log.With("pid", cmd.Process.Pid),
		outbox: make(chan []byte), exited: make(chan struct{}), logged: make(chan struct{}),
	}
	p.life, p.end = context.WithCancelCause(context.Background())
	context.AfterFunc(p.life, p.shutDown)
	go p.write()
	go p.copyLog(secret)
	go p.reap()
	return p, nil
}

func (p *process) reap() {
	_ = p.cmd.Wait() // The status stays in ProcessState.
	// Launchers such as npx leave the real server behind.
	p.tree.Release()
	close(p.exited)
	select {
	case <-p.logged:
	case <-time.After(exitGrace):
		// A descendant is out of our reach, and holds the pipes open.
		_, _ = p.output.Close(), p.stderr.Close()
	}
}

var errEnded = errors.New("the MCP server's process has ended")

// send queues one message, which must be on one line.
func (p *process) send(ctx context.Context, line []byte) error {
	select {
	case p.outbox <- append(line, '\n'):
		return nil
	case <-p.life.Done():
		return context.Cause(p.life)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *process) write() {
	for {
		select {
		case line := <-p.outbox:
			if _, err := p.input.Write(line); err != nil {
				p.end(errEnded)
			}
		case <-p.life.Done():
			return
		}
	}
}

func (p *process) copyLog(secret string) {
	defer close(p.logged)
	for reader := bufio.NewReader(p.stderr); ; {
		line, err := mcp.ReadLine(reader, maxLogLine)
		if errors.Is(err, mcp.ErrLongLine) {
			continue
		}
		if text := enforce.Redact(string(line), secret); text != "" {
			text = text[:min(len(text), shownLength)]
			p.log.Debug("the MCP server says", "text", text)
			p.stderrTail = append(p.stderrTail[max(0, len(p.stderrTail)-shownLines+1):], text)
		}
		if err != nil {
			return
		}
	}
}

// stop ends the process on purpose, so that its exit is not logged as a failure. It does not wait.
func (p *process) stop(cause error) {
	if !p.hasEnded() {
		p.stopRequested.Store(true)
	}
	p.end(cause)
}

// shutDown ends the process in the order that MCP prescribes: close the input, SIGTERM, SIGKILL.
// A launcher such as docker can pass SIGTERM on, and SIGKILL leaves its server running.
func (p *process) shutDown() {
	_ = p.input.Close()
	for _, signal := range []func(){p.tree.Terminate, p.tree.Kill} {
		select {
		case <-p.exited:
			return
		case <-time.After(exitGrace):
			signal()
		}
	}
}

// hasEnded reports whether the process has been told to end.
func (p *process) hasEnded() bool { return p.life.Err() != nil }

// wait returns when the process is gone, and logs why if we did not stop it.
func (p *process) wait() {
	<-p.exited
	<-p.logged
	_, _ = p.output.Close(), p.stderr.Close()
	if !p.stopRequested.Load() {
		p.log.Warn("the MCP server ended by itself", "status", p.cmd.ProcessState.String(), "stderr", strings.Join(p.stderrTail, "\n"))
	}
}
