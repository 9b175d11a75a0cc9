package testbed

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// Request is an HTTP/1.1 request. It is sent as written, so it can hold what net/http would refuse
// or tidy. The zero value is a POST to /mcp.
type Request struct {
	Method, Target, Host string
	Header               http.Header
	Body                 []byte
}

// Bytes returns the request as it goes on the wire.
func (r Request) Bytes() []byte {
	wire := fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: %s\r\n",
		cmp.Or(r.Method, http.MethodPost), cmp.Or(r.Target, "/mcp"), cmp.Or(r.Host, "localhost"))
	if r.Body != nil {
		wire = fmt.Appendf(wire, "Content-Type: application/json\r\nContent-Length: %d\r\n", len(r.Body))
	}
	for name, values := range r.Header {
		for _, value := range values {
			wire = fmt.Appendf(wire, "%s: %s\r\n", name, value)
		}
	}
	return append(append(wire, "\r\n"...), r.Body...)
}

// Reply is a whole HTTP response.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Denial is the SEAL error body.
type Denial struct {
	Code      int    `json:"code"`
	Name      string `json:"name"`
	Error     string `json:"error"`
	Reason    string `json:"reason"`
	RequestID string `json:"request_id"`
}

// Denial returns the reply's SEAL error. Its code is zero if the body is anything else.
func (r Reply) Denial() Denial {
	var denial Denial
	if json.Unmarshal(r.Body, &denial) != nil {
		return Denial{}
	}
	return denial
}

// Decode reads the JSON of a successful reply into value, and ends the run on any other reply.
func (r Reply) Decode(t T, value any) {
	t.Helper()
	if r.Status/100 != 2 {
		t.Fatalf("want success, got %v", r)
	}
	Check(t, json.Unmarshal(r.Body, value))
}

// Token returns the security token of a reply that starts a session, and ends the run on a refusal.
func (r Reply) Token(t T) string {
	t.Helper()
	var session struct {
		Token string `json:"security_token"`
	}
	r.Decode(t, &session)
	return session.Token
}

func (r Reply) String() string { return fmt.Sprintf("%d %.400s", r.Status, bytes.TrimSpace(r.Body)) }

// Send makes one request on a connection of its own.
func Send(t T, address string, request Request) Reply {
	t.Helper()
	conn := Dial(t, address)
	defer func() { _ = conn.Close() }()
	// A server may refuse a large body before it has read it all. Its answer counts, not the write.
	go func() { _, _ = conn.Write(request.Bytes()) }()
	return ReadReply(t, bufio.NewReader(conn), request.Method)
}

// Dial opens a connection that lasts until cleanup, or for [Patience] at most.
func Dial(t T, address string) net.Conn {
	t.Helper()
	conn, err := net.DialTimeout("tcp", address, Patience)
	Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	Check(t, conn.SetDeadline(time.Now().Add(Patience)))
	return conn
}

// ReadReply reads the next response to a request that had the given method.
func ReadReply(t T, from *bufio.Reader, method string) Reply {
	t.Helper()
	response, err := http.ReadResponse(from, &http.Request{Method: method})
	Check(t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	Check(t, err)
	return Reply{Status: response.StatusCode, Header: response.Header, Body: body}
}
