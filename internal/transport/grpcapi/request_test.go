package grpcapi

import (
	"bytes"
	"context"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/proto"

	"github.com/seal-pdp/seal-pdp/pdp"
)

func checkWire(tb testing.TB, request *authv3.AttributeContext_HttpRequest, extensions map[string]string) []byte {
	tb.Helper()
	wire, err := proto.Marshal(&authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Request: &authv3.AttributeContext_Request{Http: request}, ContextExtensions: extensions,
	}})
	if err != nil {
		tb.Fatal(err)
	}
	return wire
}

// FuzzReadCheckRequest holds our reader to the generated one.
func FuzzReadCheckRequest(f *testing.F) {
	f.Add(checkWire(f, &authv3.AttributeContext_HttpRequest{Body: "{}", Headers: map[string]string{"x-seal-a": "b"}}, nil))
	f.Add(checkWire(f, &authv3.AttributeContext_HttpRequest{
		RawBody: []byte{0xff}, HeaderMap: &corev3.HeaderMap{Headers: []*corev3.HeaderValue{{Key: "x-seal-a", RawValue: []byte("b")}}},
	}, map[string]string{"seal_tool": "t", "seal_format": "f"}))
	f.Fuzz(func(t *testing.T, wire []byte) {
		ours := readCheckRequest(wire)
		ours.httpRequest()
		var theirs authv3.CheckRequest
		if proto.Unmarshal(wire, &theirs) != nil {
			return
		}
		request, extensions := theirs.GetAttributes().GetRequest().GetHttp(), theirs.GetAttributes().GetContextExtensions()
		if ours.malformed || string(ours.body) != request.GetBody() || !bytes.Equal(ours.rawBody, request.GetRawBody()) ||
			ours.misrouted == nil && (ours.route.Tool != extensions["seal_tool"] || ours.route.Format != extensions["seal_format"]) {
			t.Errorf("we read %+v from %v", ours, &theirs)
		}
	})
}

type panicking struct{}

func (panicking) Decide(context.Context, pdp.Request) pdp.Decision { panic("fault") }

func TestAPanicIsADenial(t *testing.T) {
	response := authorization{point: panicking{}}.check(t.Context(), nil)
	if response.GetStatus().GetCode() == 0 || response.GetDeniedResponse().GetStatus().GetCode() != 503 {
		t.Errorf("got %v", response)
	}
}
