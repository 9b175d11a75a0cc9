// Package bridge is a stdio MCP server that passes each message, signed, to a server behind pdp.
package bridge

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

const (
	// maxCalls bounds the requests in flight.
	maxCalls = 256
	// maxValues bounds the keys and values of a message to sign, each of which takes memory however short it is.
	maxValues = 4_000_000
	// drainTimeout is how long requests may go on once the client has closed its end.
	drainTimeout = 30 * time.Second
)

type bridge struct {
	remote Remote
	agent  *client.Client
	log    *slog.Logger

	link     link
	features features
	mirrors  mirrors

	writing sync.Mutex
	out     io.Writer
	stop    context.CancelFunc

	mu      sync.Mutex
	calls   map[string]context.CancelFunc // by JSON-RPC id
	working sync.WaitGroup
}

// Serve speaks MCP on in and out until in ends or ctx does, and then closes the MCP session.
func Serve(ctx context.Context, agent *client.Client, url string, in io.Reader, out io.Writer, log *slog.Logger) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	b := &bridge{remote: Remote{url, agent.Do}, agent: agent, log: log, out: out, stop: cancel, calls: map[string]context.CancelFunc{}}
	b.link.ctx = ctx
	err := b.read(ctx, in)
	defer time.AfterFunc(drainTimeout, cancel).Stop()
	b.working.Wait()
	cancel()
	b.link.listening.Wait()
	b.remote.end(ctx, b.link.current())
	return err
}

func (b *bridge) read(ctx context.Context, in io.Reader) error {
	type input struct {
		line []byte
		err  error
	}
	// A read of standard input cannot be interrupted, so it has a goroutine that may be left behind.
	inputs := make(chan input)
	go func() {
		for reader := bufio.NewReader(in); ; {
			line, err := mcp.ReadLine(reader, mcp.MaxMessage)
			select {
			case inputs <- input{line, err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	for {
		select {
		case <-ctx.Done():
			return nil
		case next := <-inputs:
			switch line := bytes.TrimSpace(bytes.TrimPrefix(next.line, []byte("\ufeff"))); {
			case errors.Is(next.err, mcp.ErrLongLine):
				b.write(rpcError(nil, mcp.CodeInvalidRequest, fmt.Sprintf("the message is longer than %d bytes", mcp.MaxMessage), nil))
			case errors.Is(next.err, io.EOF):
				return nil
			case next.err != nil:
				return next.err
			case len(line) > 0:
				b.handleLine(ctx, line)
			}
		}
	}
}

// outgoing is a message of the client's, fit to be signed.
type outgoing struct {
	mcp.Message
	tree jsontree.Value
}

// parseToSign parses valid JSON strictly, as signing needs, unless it has more than maxValues.
func parseToSign(line []byte) (jsontree.Value, error) {
	values, inText := 0, false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\':
			i++
		case c == '"':
			inText = !inText
		case !inText && (c == ',' || c == ':' || c == '[' || c == '{'):
			values++
		}
	}
	if values > maxValues {
		return jsontree.Value{}, fmt.Errorf("it has more than %d keys and values", maxValues)
	}
	return jsontree.Parse(string(line))
}

// handleLine starts a request in the background. Any other message is sent before the next line is read, since order matters.
func (b *bridge) handleLine(ctx context.Context, line []byte) {
	parsed, err := mcp.Parse(line)
	switch {
	case !json.Valid(line):
		b.write(rpcError(nil, mcp.CodeParseError, "the line is not JSON", nil))
		return
	case err != nil, parsed.Method == "" && !parsed.IsResponse():
		b.write(rpcError(parsed.ID, mcp.CodeInvalidRequest, "send one JSON-RPC message on each line; a batch cannot be signed", nil))
		return
	}
	tree, err := parseToSign(line)
	message := outgoing{Message: parsed, tree: tree}
	isRequest := parsed.Method != "" && parsed.ID != nil
	if err != nil {
		err = fmt.Errorf("the message was not sent, since it is not JSON that can be signed: %w", err)
		if isRequest {
			b.fail(message, err)
		} else {
			b.log.Warn("a message was dropped", "error", err)
		}
		return
	}
	switch {
	case !isRequest:
		b.notify(ctx, message)
	case message.Method == mcp.MethodInitialize:
		b.initialize(ctx, message)
	default:
		b.begin(ctx, message)
	}
}

func (b *bridge) begin(ctx context.Context, request outgoing) {
	id := string(request.ID)
	b.mu.Lock()
	_, taken := b.calls[id]
	refused := taken || len(b.calls) >= maxCalls
	ctx, cancel := context.WithCancel(ctx)
	if !refused {
		b.calls[id] = cancel
	}
	b.mu.Unlock()
	if refused {
		cancel()
		b.fail(request, fmt.Errorf("the request was not sent: its id is in use, or %d others are in flight", maxCalls))
		return
	}
	b.working.Go(func() {
		defer cancel()
		response, err := b.call(ctx, request)
		b.mu.Lock()
		delete(b.calls, id)
		b.mu.Unlock()
		// A cancelled request gets no response.
		if ctx.Err() == nil {
			b.answer(request, response, err)
		}
	})
}

// call sends a request, and once more in a new MCP session if the server had forgotten the old one.
func (b *bridge) call(ctx context.Context, request outgoing) (mcp.Message, error) {
	text := b.offerOnlyGranted(ctx, request)
	header := b.mirrors.headers(request)
	in := b.link.current()
	response, _, err := b.remote.ask(ctx, in, header, text, b.toClient)
	if errors.Is(err, errSessionGone) {
		in, err = b.reopen(ctx, in)
		if err == nil {
			response, _, err = b.remote.ask(ctx, in, header, text, b.toClient)
		}
	}
	if err == nil && request.Method == mcp.MethodToolsList && header != nil {
		b.mirrors.learn(response.Result)
	}
	return response, err
}

func (b *bridge) notify(ctx context.Context, message outgoing) {
	if message.Method == mcp.MethodRootsChanged && !b.features.granted.Load() {
		return
	}
	if message.Method == mcp.MethodCancelled {
		b.mu.Lock()
		if cancel := b.calls[message.tree.Get("params").Get("requestId").Raw()]; cancel != nil {
			cancel()
		}
		b.mu.Unlock()
	}
	in := b.link.current()
	err := b.remote.notify(ctx, in, b.mirrors.headers(message), message.Text)
	if err != nil {
		b.log.Warn("a message did not reach the server", "method", message.Method, "error", err)
	}
	if _, denied := errors.AsType[*client.Denial](err); denied && message.Result != nil && b.features.granted.Load() {
		// The server would wait for ever. Policy may refuse this too, which the log has shown above.
		_ = b.remote.notify(ctx, in, nil, rpcError(message.ID, mcp.CodeInternalError, "the client's answer was denied by policy", nil))
	}
	if err == nil && message.Method == mcp.MethodInitialized {
		b.listen(in)
	}
}

// toClient passes on a server's own request or notification.
func (b *bridge) toClient(message mcp.Message) {
	if message.ID != nil && message.Method != mcp.MethodPing && !b.features.granted.Load() {
		b.log.Warn("the server's request was dropped, since the context does not grant mcp/response", "method", message.Method)
		return
	}
	b.write(message.Text)
}

// write puts one message on one line. A client that cannot be written to has gone.
func (b *bridge) write(message []byte) {
	var line bytes.Buffer
	_ = json.Compact(&line, message) // Every message has been parsed, or is ours.
	line.WriteByte('\n')
	b.writing.Lock()
	defer b.writing.Unlock()
	if _, err := b.out.Write(line.Bytes()); err != nil {
		b.stop()
	}
}
