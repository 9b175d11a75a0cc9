package bridge

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

const (
	initialized = `{"jsonrpc":"2.0","method":"notifications/initialized"}`
	hello       = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"capabilities":{"roots":{},"experimental":{}}}}` + "\n" +
		initialized + "\n"
	call = `{"jsonrpc":"2.0","id":"c","method":"tools/call","params":{"name":"t"}}` + "\n"
)

// converse runs the bridge on input before an enforcer that leaves tool calls and resumed streams
// to tool. It returns what the client read and what the enforcer saw.
func converse(t *testing.T, input string, tool http.HandlerFunc) (output, seen string) {
	t.Helper()
	var mu sync.Mutex
	var log strings.Builder
	sessions := 0
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sealed, _ := jsontree.Parse(string(body))
		payload := sealed.Get("payload")
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintf(&log, "%s %s %s %s\n", r.Method, r.Header.Get(mcp.SessionHeader), r.Header.Get(mcp.VersionHeader), payload.Raw())
		switch method := payload.Get("method").Text(); {
		case method == "notifications/seal/features":
			fmt.Fprint(w, `{"mcp_response":false}`)
		case method == "initialize":
			sessions++
			w.Header().Set(mcp.SessionHeader, fmt.Sprint("s", sessions))
			fmt.Fprint(w, "{\"id\":0,\n\"result\":{\"protocolVersion\":\"v1\"}}")
		case method == "tools/call", r.Header.Get(mcp.LastEventHeader) != "":
			tool(w, r)
		case r.Method == http.MethodGet:
			w.WriteHeader(http.StatusMethodNotAllowed)
		}
	}))
	defer server.Close()
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	claims := jwt.MapClaims{"iat": time.Now().Unix(), "exp": time.Now().Add(time.Hour).Unix()}
	token, _ := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims).SignedString(key)
	agent, err := client.New(client.Options{Transport: server.Client().Transport}, key, token)
	if err != nil {
		t.Fatal(err)
	}
	defer agent.Close()
	var out strings.Builder
	if err := Serve(t.Context(), agent, server.URL, strings.NewReader(input), &out, slog.New(slog.DiscardHandler)); err != nil {
		t.Fatal(err)
	}
	mu.Lock()
	defer mu.Unlock()
	return out.String(), log.String()
}

func want(t *testing.T, text string, counts map[string]int) {
	t.Helper()
	for part, count := range counts {
		if got := strings.Count(text, part); got != count {
			t.Errorf("%q occurs %d times, want %d, in\n%s", part, got, count, text)
		}
	}
}

func TestALostSessionIsOpenedAgainAndClosedAtTheEnd(t *testing.T) {
	t.Parallel()
	output, seen := converse(t, hello+call, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get(mcp.SessionHeader) == "s1" {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		fmt.Fprint(w, `{"id":"c","result":"done"}`)
	})
	want(t, output, map[string]int{"\n": 2, "protocolVersion": 1, `"done"`: 1})
	want(t, seen, map[string]int{`"capabilities":{"experimental":{}}`: 2, "roots": 0, "notifications/initialized": 2, "DELETE s2 v1": 1})
}

func TestABrokenStreamIsResumedAndItsCallNeverRepeated(t *testing.T) {
	t.Parallel()
	for resumable, expected := range map[bool]string{true: `"done"`, false: "may or may not have been made"} {
		output, seen := converse(t, hello+call, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "text/event-stream")
			switch {
			case r.Method == http.MethodPost:
				fmt.Fprint(w, "id: e1\ndata: {\"method\":\"notifications/progress\"}\n\ndata: {\"id\":9,\"method\":\"roots/list\"}\n\n")
			case resumable:
				fmt.Fprint(w, "data: {\"id\":\"c\",\"result\":\"done\"}\n\n")
			default:
				w.WriteHeader(http.StatusNotFound)
			}
		})
		want(t, output, map[string]int{"progress": 1, "roots/list": 0, expected: 1})
		want(t, seen, map[string]int{"tools/call": 1})
	}
}

func TestBadLinesAreAnsweredAndTheNextIsServed(t *testing.T) {
	t.Parallel()
	halfEmoji := `{"id":5,"method":"tools/call","params":{"name":"\ud83d"}}` + "\n"
	output, seen := converse(t, "{oops\n\n[]\r\n{}\n"+halfEmoji+call, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Seal-Code", "2005")
		w.Header().Set("Retry-After", "12")
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, `{"code":2005,"reason":"rate_limit","error":"slow down"}`)
	})
	want(t, output, map[string]int{"-32700": 1, "-32600": 2, `"isError":true`: 2, "was not sent": 1, "Wait 12 seconds": 1})
	want(t, seen, map[string]int{"\n": 1})
}

func TestTheValuesOfAMessageAreBoundedButNotTheMarksInItsText(t *testing.T) {
	t.Parallel()
	many := strings.Repeat("0,", maxValues)
	if _, err := parseToSign([]byte(`["\"` + many + `"]`)); err != nil {
		t.Error(err)
	}
	output, seen := converse(t, `{"id":5,"method":"tools/call","params":["\\",`+many+"0]}\n", func(http.ResponseWriter, *http.Request) {})
	want(t, output, map[string]int{"more than 4000000 keys and values": 1})
	want(t, seen, map[string]int{"tools/call": 0})
}

func TestAMessageWithoutAHandshakeGetsItsHeadersAndLosesItsOffers(t *testing.T) {
	t.Parallel()
	line := `{"id":1,"method":"tools/call","params":{"name":"t","arguments":{"to":{"region":"é"},"n":3},"_meta":{"` +
		mcp.MetaVersion + `":"2026-07-28","` + mcp.MetaCapabilities + `":{"sampling":{}}}}}`
	output, seen := converse(t, line, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	want(t, seen, map[string]int{"sampling": 0, "POST  2026-07-28": 1})
	want(t, output, map[string]int{"502": 1, `"resultType":"complete"`: 1})

	var m mirrors
	m.learn([]byte(`{"tools":[{"name":"t","inputSchema":{"properties":{"n":{"x-mcp-header":"N"},` +
		`"to":{"properties":{"region":{"x-mcp-header":"Region"}}}}}}]}`))
	tree, _ := jsontree.Parse(line)
	want(t, fmt.Sprint(m.headers(outgoing{mcp.Message{Method: "tools/call"}, tree})),
		map[string]int{"Mcp-Name:[t]": 1, "Mcp-Param-N:[3]": 1, "Mcp-Param-Region:[=?base64?w6k=?=]": 1})
}

func TestListToolsReadsEveryPageOfAServerWithoutAHandshake(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch body, _ := io.ReadAll(r.Body); {
		case r.Header.Get("Mcp-Method") != "tools/list":
			http.Error(w, `{"id":null,"error":{"code":-32601}}`, http.StatusBadRequest)
		case strings.Contains(string(body), `"cursor":"p2"`):
			fmt.Fprint(w, `{"result":{"tools":["b"]}}`)
		default:
			fmt.Fprint(w, `{"result":{"tools":["a"],"nextCursor":"p2"}}`)
		}
	}))
	defer server.Close()
	if tools, err := (Remote{server.URL, server.Client().Do}).ListTools(t.Context()); err != nil || fmt.Sprintf("%s", tools) != `["a" "b"]` {
		t.Errorf("got %s, %v", tools, err)
	}
}
