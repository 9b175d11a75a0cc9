package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// The floods' tools. Any other answers at once.
const (
	waitTool  = "hog.wait"
	largeTool = "hog.large"
)

func httpTool(t testbed.T) []string {
	large := []byte(`{"jsonrpc":"2.0","id":1,"result":{"content":[{"type":"text","text":"` + strings.Repeat("x", 8_000_000) + `"}]}}`)
	tool := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		call, _ := io.ReadAll(r.Body)
		w.Header().Set("Content-Type", "application/json")
		switch {
		case bytes.Contains(call, []byte(waitTool)):
			<-r.Context().Done()
		case bytes.Contains(call, []byte(largeTool)):
			_, _ = w.Write(large)
		default:
			_, _ = io.WriteString(w, testbed.ToolAnswer)
		}
	}))
	t.Cleanup(tool.Close)
	return []string{"--upstream", tool.URL}
}

// stdioWord is the argument that makes this program a stdio MCP server.
const stdioWord = "serve-mcp-on-stdio"

func stdioTool(t testbed.T) []string {
	self, err := os.Executable()
	testbed.Check(t, err)
	return []string{"--upstream-command", "'" + self + "' " + stdioWord}
}

func serveStdioIfAsked() {
	if len(os.Args) != 2 || os.Args[1] != stdioWord {
		return
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var request struct {
			ID     json.RawMessage
			Params struct {
				Name string
				Meta json.RawMessage `json:"_meta"`
			}
		}
		switch {
		case json.Unmarshal(lines.Bytes(), &request) != nil || request.ID == nil:
		case request.Params.Name == waitTool:
			fmt.Printf(`{"jsonrpc":"2.0","method":"notifications/progress","params":%s}`+"\n", request.Params.Meta)
		default:
			fmt.Printf(`{"jsonrpc":"2.0","id":%s,"result":{}}`+"\n", request.ID)
		}
	}
	os.Exit(0)
}
