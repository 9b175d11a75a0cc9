package stdio

import (
	"io"
	"net/http"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

// Direct serves a request of our own, which no policy has judged.
func (p *Pool) Direct(request *http.Request) (*http.Response, error) {
	message, err := io.ReadAll(request.Body)
	if err != nil {
		return nil, err
	}
	return p.Do(request.Context(), Request{Method: request.Method, Message: string(message), Session: request.Header.Get(mcp.SessionHeader)})
}

// Command returns the words that start a server.
func (p *Pool) Command() []string { return slices.Clone(p.argv) }
