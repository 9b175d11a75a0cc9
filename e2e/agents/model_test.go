//go:build agents && linux

package agents

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
)

type object = map[string]any

// call is a tool call as a model makes it. Input is for a tool that takes plain text in place of arguments.
type call struct {
	tool      string
	arguments object
	input     string
}

// api is one maker's protocol for talking to a model.
type api struct {
	// results returns the results of the conversation's tool calls so far.
	results func(request []byte) []string
	// answer streams a turn of the model: a call or, if that is nil, its last words.
	answer func(w io.Writer, id string, c *call)
}

// model makes one step's call in each turn, whatever it is told.
type model struct {
	url   string
	api   api
	steps []step
	// shellTool is offered in the main conversation, and not in side requests such as that for a title.
	shellTool string

	mutex    sync.Mutex
	begun    int
	results  []string
	received bytes.Buffer
}

func startModel(t *testing.T, c cli, steps []step) *model {
	m := &model{api: c.api, steps: steps, shellTool: c.shell("").tool}
	server := httptest.NewServer(m)
	t.Cleanup(server.Close)
	m.url = server.URL
	return m
}

func (m *model) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, err := io.ReadAll(r.Body)
	if err != nil || r.Method != http.MethodPost {
		http.NotFound(w, r)
		return
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.received.Write(request)
	w.Header().Set("Content-Type", "text/event-stream")
	if !bytes.Contains(request, fmt.Appendf(nil, `"name":%q`, m.shellTool)) {
		m.api.answer(w, "aside", nil)
		return
	}
	// The conversation tells the turn, so a repeated request gets the same answer.
	m.results = m.api.results(request)
	turn := len(m.results)
	if turn >= len(m.steps) {
		m.api.answer(w, "end", nil)
		return
	}
	next := m.steps[turn]
	if turn == m.begun && next.before != nil {
		next.before()
	}
	m.begun = turn + 1
	m.api.answer(w, fmt.Sprint("call_", turn), &next.call)
}

// heard returns the calls' results, and all that the agent sent.
func (m *model) heard() (results []string, everything string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.results, m.received.String()
}
