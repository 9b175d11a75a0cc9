package mcp

import (
	"testing"

	"golang.org/x/net/http/httpguts"
)

func FuzzHeaderValue(f *testing.F) {
	for _, text := range []string{"fs.read", "file:///é", "a\r\nx-seal-subject: root", " a", "=?base64?YQ==?="} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if value := EncodeHeaderValue(text); !httpguts.ValidHeaderFieldValue(value) || DecodeHeaderValue(value) != text {
			t.Errorf("%q goes as %q", text, value)
		}
	})
}
