package extproc

import (
	"testing"
	"unicode/utf8"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/types/known/structpb"
)

// FuzzParseMetadata holds that no other filter's metadata can hide or change the route's tool.
func FuzzParseMetadata(f *testing.F) {
	for _, other := range []string{"", "a", "filter_metadata", `"} typed_filter_metadata {`, "\typed_filter_metadata {", `\`} {
		f.Add(other, true)
		f.Add(other, false)
	}
	f.Fuzz(func(t *testing.T, other string, marked bool) {
		if !utf8.ValidString(other) {
			t.Skip("Protocol Buffers cannot hold it")
		}
		field := func(key, value string) *structpb.Struct {
			return &structpb.Struct{Fields: map[string]*structpb.Value{key: structpb.NewStringValue(value)}}
		}
		raw, err := prototext.Marshal(&corev3.Metadata{FilterMetadata: map[string]*structpb.Struct{
			"other": field(other, other), namespace: field("seal_tool", "fs.read"),
		}})
		if err != nil {
			t.Fatal(err)
		}
		text := string(raw) + ` typed_filter_metadata { key: "a" value { [type.googleapis.com/no.Such] {} } }`
		if marked {
			text = "goo.gle/debugonly \n" + text
		}
		metadata, err := parseMetadata(text)
		if tool := metadata.GetFilterMetadata()[namespace].GetFields()["seal_tool"].GetStringValue(); err != nil || tool != "fs.read" {
			t.Errorf("%s names the tool %q (%v)", text, tool, err)
		}
	})
}
