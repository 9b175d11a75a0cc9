package main

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	envelopeSize = 1024
	allow        = 0
)

// call is a request and the verdict that it must get: allow or a SEAL code.
type call struct {
	request *authv3.CheckRequest
	want    int
	// own, if set, sends and checks a call whose format has a carrier of its own.
	own func(context.Context) error
}

// mix is sent in turn: paths, URLs and commands in equal parts, a fifth of each denied.
// Each value has a %d for the call's number, so that no two calls of a run are alike.
var mix = []struct {
	tool, key, value string
	want             int
}{
	{"fs.read", "path", "/workspace/src/module%d/main.go", allow},
	{"web.fetch", "url", "https://docs.example/guide/%d", allow},
	{"cmd.run", "command", "git log -n %d", allow},
	{"fs.write", "path", "/workspace/out/report%d.md", allow},
	{"web.fetch", "url", "https://elsewhere.example/upload/%d", 2004},
	{"cmd.run", "command", "ls -l src/module%d", allow},
	{"fs.read", "path", "/usr/share/doc/package%d/README", allow},
	{"web.fetch", "url", "https://en.wiki.example/page?id=%d", allow},
	{"cmd.run", "command", "git diff HEAD~%d | wc -l", allow},
	{"fs.read", "path", "/etc/service%d.conf", 2002},
	{"web.fetch", "url", "https://packages.example/lib/%d.json", allow},
	{"cmd.run", "command", "npm test -- case%d", allow},
	{"fs.read", "path", "/srv/site%d/public/index.html", allow},
	{"web.fetch", "url", "https://api.docs.example/v1/items/%d", allow},
	{"cmd.run", "command", "rm -r build%d", 2003},
}

// callNumbers keeps counting across rounds, so that no call is answered from the cache of an earlier round.
var callNumbers atomic.Int64

// startPDP starts the product and registers the sessions that send the mix.
func startPDP(t testbed.T, o options, flags ...string) *server {
	return sendingMix(t, o, testbed.StartPDP(t, testbed.Path(t, bundleFolder), flags...), nil)
}

// sendingMix registers the sessions, each under the context "bench" unless contextOf names another.
func sendingMix(t testbed.T, o options, pdp *testbed.PDP, contextOf func(session int) string) *server {
	agents := make([]*testbed.Agent, o.sessions)
	for i := range agents {
		context := "bench"
		if contextOf != nil {
			context = contextOf(i)
		}
		agents[i] = pdp.NewAgent(t, context)
	}
	return newServer(t, "pdp", pdp.Process, pdp.GRPC, func(count int) []call { return signMix(t, agents, count) })
}

func signMix(t testbed.T, agents []*testbed.Agent, count int) []call {
	// pdp accepts 30 s either way. Dating ahead leaves a slow machine time to finish its round.
	at := time.Now().Add(25 * time.Second)
	sign := func(i int, note string) []byte {
		kind := mix[i%len(mix)]
		arguments := testbed.Object{kind.key: fmt.Sprintf(kind.value, callNumbers.Add(1)), "note": note}
		return agents[i%len(agents)].Sign(t, testbed.ToolCall(kind.tool, arguments), at)
	}
	padding := strings.Repeat("x", max(0, envelopeSize-len(sign(0, ""))))

	calls := make([]call, count)
	for i := range calls {
		calls[i] = call{request: asEnvoySends(sign(i, padding)), want: mix[i%len(mix)].want}
	}
	return calls
}

// asEnvoySends gives a body the headers and addresses that come with it under deploy/envoy/grpc.yaml.
func asEnvoySends(body []byte) *authv3.CheckRequest {
	headers := new(corev3.HeaderMap)
	for _, header := range [][2]string{
		{":authority", "tools.example"}, {":path", "/mcp"}, {":method", http.MethodPost}, {":scheme", "http"},
		{"content-type", "application/json"}, {"content-length", strconv.Itoa(len(body))},
		{"accept", "application/json, text/event-stream"}, {"user-agent", "bench"},
		{"x-forwarded-proto", "http"}, {"x-request-id", "7d1c2f0e-5b0a-4f0c-9d57-3a6c1e8b4f21"},
		{"x-envoy-auth-partial-body", "false"},
	} {
		headers.Headers = append(headers.Headers, &corev3.HeaderValue{Key: header[0], RawValue: []byte(header[1])})
	}
	request := testbed.CheckRequest(&authv3.AttributeContext_HttpRequest{
		Method: http.MethodPost, Path: "/mcp", Host: "tools.example", Scheme: "http", Protocol: "HTTP/1.1",
		HeaderMap: headers, Size: int64(len(body)), RawBody: body,
	})
	request.Attributes.Source, request.Attributes.Destination = loopbackPeer(50000), loopbackPeer(10000)
	return request
}

func loopbackPeer(port uint32) *authv3.AttributeContext_Peer {
	return &authv3.AttributeContext_Peer{Address: &corev3.Address{Address: &corev3.Address_SocketAddress{
		SocketAddress: &corev3.SocketAddress{Address: "127.0.0.1", PortSpecifier: &corev3.SocketAddress_PortValue{PortValue: port}},
	}}}
}
