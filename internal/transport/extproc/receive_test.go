package extproc

import (
	"errors"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"google.golang.org/protobuf/proto"

	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
)

func wireOf(tb testing.TB, message *extprocv3.ProcessingRequest) []byte {
	tb.Helper()
	wire, err := proto.Marshal(message)
	if err != nil {
		tb.Fatal(err)
	}
	return wire
}

func TestOnlyABodyMayBeLarge(t *testing.T) {
	large := make([]byte, extauthz.MaxOverhead)
	body := &extprocv3.HttpBody{Body: large}
	for _, message := range []*extprocv3.ProcessingRequest{
		{Request: &extprocv3.ProcessingRequest_RequestBody{RequestBody: body}},
		{Request: &extprocv3.ProcessingRequest_ResponseBody{ResponseBody: body}},
	} {
		if got, err := decode(wireOf(t, message)); err != nil || !proto.Equal(got, message) {
			t.Errorf("a large body was not decoded: %v", err)
		}
	}
	head := &extprocv3.HttpHeaders{Headers: &corev3.HeaderMap{Headers: []*corev3.HeaderValue{{Key: "a", RawValue: large}}}}
	wire := wireOf(t, &extprocv3.ProcessingRequest{Request: &extprocv3.ProcessingRequest_RequestHeaders{RequestHeaders: head}})
	if _, err := decode(wire); !errors.Is(err, extauthz.ErrOverhead) {
		t.Errorf("large headers got %v", err)
	}
}

// FuzzDecode holds that measuring refuses no small message that the generated decoder takes.
func FuzzDecode(f *testing.F) {
	f.Add(wireOf(f, &extprocv3.ProcessingRequest{ObservabilityMode: true}))
	f.Add([]byte{0x22, 0x05, 0x0a})
	f.Fuzz(func(t *testing.T, wire []byte) {
		_, err := decode(wire)
		theirs := proto.Unmarshal(wire, &extprocv3.ProcessingRequest{})
		if len(wire) <= extauthz.MaxOverhead && (err == nil) != (theirs == nil) {
			t.Errorf("we say %v, and the generated decoder %v", err, theirs)
		}
	})
}
