package testbed

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
)

// ToolAnswer is the body of every answer of a [ToolServer].
const ToolAnswer = `{"jsonrpc":"2.0","id":null,"result":{"content":[{"type":"text","text":"done"}]}}`

// ToolServer stands for the server that is being protected. It runs nothing, and records every
// request that reaches it before it answers.
type ToolServer struct {
	Address string

	mu       sync.Mutex
	received []Request
}

// StartToolServer serves until cleanup.
func StartToolServer(t T) *ToolServer {
	tool := new(ToolServer)
	server := httptest.NewServer(http.HandlerFunc(tool.record))
	t.Cleanup(server.Close)
	tool.Address = server.Listener.Addr().String()
	return tool
}

func (s *ToolServer) record(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // a request that breaks off has still arrived
	s.mu.Lock()
	s.received = append(s.received, Request{Method: r.Method, Target: r.RequestURI, Host: r.Host, Header: r.Header, Body: body})
	s.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	_, _ = io.WriteString(w, ToolAnswer)
}

// Take returns the requests that have arrived since it was last called.
func (s *ToolServer) Take() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	received := s.received
	s.received = nil
	return received
}
