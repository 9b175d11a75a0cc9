package main

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// flood is one way in which a caller could hurt the rest.
type flood struct {
	name, about string
	// upstream returns the flags that give the server a tool, for a flood that needs one.
	upstream func(testbed.T) []string
	// honest is the way in that the flood could block, and honestBytes pads the calls that take it.
	honest      func(*floodRun) sender
	honestBytes int
	// start returns once the flood is under way.
	start func(*floodRun)
}

const decidePath, invokePath = "/v1/decide", "/v1/invoke"

var floods = []flood{
	{name: "nesting", about: "900 calls at once, of 31 KB of nested commands", honest: overHTTP(decidePath), start: floodNesting},
	{name: "paths", about: "256 calls at once, of 1,700 paths, over their rate limit", honest: overHTTP(decidePath), start: floodPaths},
	{
		name: "stdio", about: "an agent's children open 64 streams to stdio servers",
		upstream: stdioTool, honest: overHTTP(invokePath), start: floodStdio,
	},
	{
		name: "waiting", about: "54 large gateway calls that the tool never answers",
		upstream: httpTool, honest: overHTTP(invokePath), honestBytes: 64 << 10, start: floodWaiting,
	},
	{name: "replies", about: "100 replies of 8 MB that nobody reads", upstream: httpTool, honest: overHTTP(invokePath), start: floodReplies},
	{name: "grpc", about: "32 unsigned gRPC messages of 30 MB at once", honest: overGRPC, start: floodGRPC},
	{name: "headers", about: "3,000 requests whose headers never end", honest: overHTTP(decidePath), start: floodHeaders},
	{name: "denials", about: "32 denied calls at once, without a pause", honest: overHTTP(decidePath), start: floodDenials},
}

var floodContexts = map[string]string{
	"contexts/nothing.yaml": "name: nothing\ncapabilities: []\n",
	// The entry's ** makes Rego look at every path.
	"contexts/hourly.yaml": `name: hourly
capabilities: [{tool_pattern: fs.read, path_allowlist: ["/w/**/src"], rate_limit: {calls: 1, per_seconds: 3600}}]`,
	"contexts/hog.yaml": "name: hog\ncapabilities: [{tool_pattern: hog.*, max_response_size: 16000000}]\n",
}

func floodCatalogue() string {
	var list strings.Builder
	for _, f := range floods {
		fmt.Fprintf(&list, "\n  %-10s %s", f.name, f.about)
	}
	return list.String()
}

// scaled applies -flood-scale to a count or a size.
func (r *floodRun) scaled(full int) int { return max(1, int(float64(full)*r.scale)) }

// keepCalling has so many senders repeat a call, each in a new envelope, up to maxCalls in all.
func (r *floodRun) keepCalling(senders int, context, tool string, arguments testbed.Object) {
	const maxCalls = 200_000
	agent := r.pdp.NewAgent(r.t, context)
	// One goroutine signs, so that this process's own queue for the cores does not delay the honest caller.
	envelopes := make(chan []byte)
	r.senders.Go(func() {
		defer close(envelopes)
		for i := 0; i < maxCalls && r.ctx.Err() == nil; i++ {
			envelopes <- agent.Call(r.t, tool, arguments)
		}
	})
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: senders}}
	for range r.scaled(senders) {
		r.senders.Go(func() {
			defer client.CloseIdleConnections()
			for envelope := range envelopes {
				r.answers.add(outcomeOfPost(r.ctx, client, "http://"+r.pdp.HTTP+decidePath, envelope))
			}
		})
	}
}

func floodNesting(r *floodRun) {
	commands := slices.Repeat([]testbed.Object{{"command": strings.Repeat("(", 1100)}}, 27)
	r.keepCalling(900, "nothing", "cmd.run", testbed.Object{"steps": commands})
}

func floodPaths(r *floodRun) {
	paths := make([]string, 1700)
	for i := range paths {
		paths[i] = fmt.Sprintf("/w/%d/src/a", i)
	}
	r.keepCalling(256, "hourly", "fs.read", testbed.Object{"paths": paths})
}

func floodDenials(r *floodRun) {
	r.keepCalling(32, "nothing", "fs.read", testbed.Object{"path": "/etc/hosts"})
}

// floodStdio takes each process with an MCP session, and keeps it busy with a call that never ends.
func floodStdio(r *floodRun) {
	parent, url := r.pdp.NewAgent(r.t, "hog"), "http://"+r.pdp.HTTP+invokePath
	for range r.scaled(8) {
		child := r.childOf(parent)
		for range r.scaled(8) {
			greeting := child.Sign(r.t, testbed.Object{"jsonrpc": "2.0", "id": rand.Text(), "method": "initialize"}, time.Now())
			response, err := post(r.ctx, benchClient, url, greeting, nil) //nolint:bodyclose // outcomeOf closes it.
			if outcome := outcomeOf(response, err); outcome != allowed {
				r.answers.add(outcome)
				continue
			}
			header := http.Header{"Mcp-Session-Id": response.Header["Mcp-Session-Id"], "Accept": {"application/json, text/event-stream"}}
			call := testbed.ToolCall(waitTool, nil)
			call["params"].(testbed.Object)["_meta"] = testbed.Object{"progressToken": 1}
			r.leaveUnread(child.Sign(r.t, call, time.Now()), header)
		}
	}
}

func (r *floodRun) childOf(parent *testbed.Agent) *testbed.Agent {
	public, private := signkey.NewPair()
	request := parent.Sign(r.t, testbed.Object{
		"jsonrpc": "2.0", "id": rand.Text(), "method": "seal/spawn", "params": testbed.Object{"public_key_b64": []byte(public)},
	}, time.Now())
	reply := testbed.Send(r.t, r.pdp.HTTP, testbed.Request{Target: "/v1/seal/spawn", Body: request})
	return &testbed.Agent{Key: private, Token: reply.Token(r.t)}
}

// leaveUnread makes a call through the gateway, and keeps its reply open until the flood ends.
func (r *floodRun) leaveUnread(envelope []byte, header http.Header) {
	response, err := post(r.ctx, benchClient, "http://"+r.pdp.HTTP+invokePath, envelope, header)
	if err != nil || response.StatusCode != http.StatusOK {
		r.answers.add(outcomeOf(response, err))
		return
	}
	r.answers.add("left unread")
	r.senders.Go(func() {
		<-r.ctx.Done()
		_ = response.Body.Close()
	})
}

// floodWaiting sends ever smaller calls, so that the last ones take whatever room the first have left.
func floodWaiting(r *floodRun) {
	agent := r.pdp.NewAgent(r.t, "hog")
	for i := range r.scaled(54) {
		size := max(40_000, 4_000_000>>max(0, (i-30)/3))
		envelope := agent.Call(r.t, waitTool, testbed.Object{"note": strings.Repeat("x", size)})
		r.senders.Go(func() {
			r.answers.add(outcomeOfPost(r.ctx, benchClient, "http://"+r.pdp.HTTP+invokePath, envelope))
		})
	}
}

func floodReplies(r *floodRun) {
	agent := r.pdp.NewAgent(r.t, "hog")
	for range r.scaled(100) {
		envelope := agent.Call(r.t, largeTool, nil)
		r.senders.Go(func() { r.leaveUnread(envelope, nil) })
	}
}

// sameMessage sends one encoded message each time, which spares this process a copy for each call.
type sameMessage []byte

func (sameMessage) Name() string                  { return "proto" }
func (m sameMessage) Marshal(any) ([]byte, error) { return m, nil }
func (sameMessage) Unmarshal(data []byte, into any) error {
	return proto.Unmarshal(data, into.(proto.Message))
}

func floodGRPC(r *floodRun) {
	const repeats = 8
	message, err := proto.Marshal(asEnvoySends(bytes.Repeat([]byte("x"), r.scaled(30_000_000))))
	testbed.Check(r.t, err)
	for range r.scaled(32) {
		client := authv3.NewAuthorizationClient(testbed.DialGRPC(r.t, r.pdp.GRPC))
		r.senders.Go(func() {
			for i := 0; i < repeats && r.ctx.Err() == nil; i++ {
				r.answers.add(outcomeOfCheck(client.Check(r.ctx, &authv3.CheckRequest{}, grpc.ForceCodec(sameMessage(message)))))
			}
		})
	}
}

// floodHeaders stays just under the size at which the server refuses a request's headers.
func floodHeaders(r *floodRun) {
	start := []byte("POST " + decidePath + " HTTP/1.1\r\nHost: bench\r\nPadding: " + strings.Repeat("x", 250_000))
	var dialling sync.Mutex // One at a time, so as not to overflow the listener's backlog.
	for range r.scaled(3000) {
		r.senders.Go(func() {
			dialling.Lock()
			conn, err := new(net.Dialer).DialContext(r.ctx, "tcp", r.pdp.HTTP)
			dialling.Unlock()
			if err != nil {
				r.answers.add("not connected")
				return
			}
			r.answers.add("connected")
			// The server may hang up, which is one way to cope.
			r.senders.Go(func() { _, _ = conn.Write(start) })
			<-r.ctx.Done()
			_ = conn.Close()
		})
	}
}
