package bridge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
)

const (
	// controlTimeout bounds the exchanges that no tool works on.
	controlTimeout = 30 * time.Second
	// maxResumes bounds the attempts to resume a call's stream that bring no new event.
	maxResumes = 3
)

// Remote is an MCP server that speaks streamable HTTP.
type Remote struct {
	URL string
	Do  func(*http.Request) (*http.Response, error)
}

// session is what initialize agreed. The zero session is none, as in the MCP versions without a handshake.
type session struct{ id, version string }

// errSessionGone says that the server has refused a message unread, for the session that it names.
var errSessionGone = errors.New("the MCP session has ended")

// statusError is a reply that is neither a success nor a denial.
type statusError struct {
	status int
	// rpc is the JSON-RPC error in its body, if there is one.
	rpc json.RawMessage
	// target is where a redirect leads.
	target string
}

func (e *statusError) Error() string {
	text := fmt.Sprintf("the server answered %d %s", e.status, http.StatusText(e.status))
	if e.target != "" {
		return fmt.Sprintf("%s, a redirect to %.400q; pdp follows none, so give that URL if you trust it", text, e.target)
	}
	if e.rpc == nil {
		return text + "; is the URL that of an MCP endpoint?"
	}
	return fmt.Sprintf("%s: %.400s", text, e.rpc)
}

// open returns a successful reply, which the caller closes.
func (r Remote) open(ctx context.Context, method string, in session, header http.Header, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, r.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	for name, value := range map[string]string{
		"Accept": mcp.Accept, "Content-Type": "application/json", mcp.SessionHeader: in.id, mcp.VersionHeader: in.version,
	} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	maps.Copy(request.Header, header)
	response, err := r.Do(request)
	if denial, denied := errors.AsType[*client.Denial](err); denied && denial.Reason == "foreign_mcp_session" {
		return nil, errSessionGone
	}
	if err != nil || response.StatusCode/100 == 2 {
		return response, err
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	if response.StatusCode == http.StatusNotFound && in.id != "" {
		return nil, errSessionGone
	}
	failure := &statusError{status: response.StatusCode}
	if location := response.Header.Get("Location"); location != "" && response.StatusCode/100 == 3 {
		failure.target = redirectTarget(request.URL, location)
		return nil, failure
	}
	for message, err := range mcp.Messages(response, &mcp.Cursor{}) {
		if err == nil {
			failure.rpc = message.Error
		}
		break
	}
	return nil, failure
}

// redirectTarget leaves out the user information and the query, which may hold a credential.
func redirectTarget(from *url.URL, location string) string {
	target, err := from.Parse(location)
	if err != nil {
		return ""
	}
	return (&url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.Path, RawPath: target.RawPath}).String()
}

// notify sends a message that has no response.
func (r Remote) notify(ctx context.Context, in session, header http.Header, message []byte) error {
	ctx, cancel := context.WithTimeout(ctx, controlTimeout)
	defer cancel()
	response, err := r.open(ctx, http.MethodPost, in, header, message)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

// ask sends a request and returns its response, with the session that the reply names.
// The server's own messages that come before the response go to onMessage.
func (r Remote) ask(
	ctx context.Context, in session, header http.Header, request []byte, onMessage func(mcp.Message),
) (mcp.Message, session, error) {
	reply, err := r.open(ctx, http.MethodPost, in, header, request)
	if err != nil {
		return mcp.Message{}, in, err
	}
	in.id = cmp.Or(in.id, reply.Header.Get(mcp.SessionHeader))
	var cursor mcp.Cursor
	response, err := drain(reply, &cursor, onMessage)
	for attempts := 0; err != nil && cursor.LastEvent != "" && attempts < maxResumes && pause(ctx, cursor.Retry); attempts++ {
		before := cursor.LastEvent
		response, err = r.follow(ctx, in, &cursor, onMessage)
		if cursor.LastEvent != before {
			attempts = -1 // A new event came, so the count starts again.
		}
	}
	if err != nil {
		// The cause is not wrapped, so that no caller finds errSessionGone in it and sends the request again.
		err = errors.New("the reply broke off, so the call may or may not have been made: " + err.Error())
	}
	return response, in, err
}

// follow opens or resumes a stream and reads it up to the first response.
func (r Remote) follow(ctx context.Context, in session, cursor *mcp.Cursor, onMessage func(mcp.Message)) (mcp.Message, error) {
	header := http.Header{"Accept": {sse.MediaType}}
	if cursor.LastEvent != "" {
		header.Set(mcp.LastEventHeader, cursor.LastEvent)
	}
	reply, err := r.open(ctx, http.MethodGet, in, header, nil)
	if err != nil {
		return mcp.Message{}, err
	}
	return drain(reply, cursor, onMessage)
}

var errNoResponse = errors.New("it ended without a JSON-RPC response")

func drain(reply *http.Response, cursor *mcp.Cursor, onMessage func(mcp.Message)) (mcp.Message, error) {
	defer reply.Body.Close() //nolint:errcheck // It has been read.
	for message, err := range mcp.Messages(reply, cursor) {
		if err != nil || message.IsResponse() {
			return message, err
		}
		if message.Method != "" {
			onMessage(message)
		}
	}
	return mcp.Message{}, errNoResponse
}

// initialize returns the server's response and, if that is no error, the new session.
func (r Remote) initialize(ctx context.Context, request []byte, onMessage func(mcp.Message)) (mcp.Message, session, error) {
	response, opened, err := r.ask(ctx, session{}, nil, request, onMessage)
	var result struct{ ProtocolVersion string }
	_ = json.Unmarshal(response.Result, &result) // An error has no result.
	opened.version = result.ProtocolVersion
	return response, opened, err
}

// end closes a session, even after ctx has ended. A server need not allow it, and will time it out.
func (r Remote) end(ctx context.Context, in session) {
	if in.id == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if response, err := r.open(ctx, http.MethodDelete, in, nil, nil); err == nil {
		_ = response.Body.Close()
	}
}

// pause waits between a tenth of a second and half a minute, and reports whether ctx is still live.
func pause(ctx context.Context, wanted time.Duration) bool {
	return periodic.Sleep(ctx, min(max(wanted, 100*time.Millisecond), 30*time.Second))
}
