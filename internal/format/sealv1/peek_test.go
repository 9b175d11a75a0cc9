package sealv1

import (
	"bytes"
	"strings"
	"testing"
)

func FuzzPeekToken(f *testing.F) {
	f.Add([]byte(`{"payload":{}, "security_token" : "a.b.c"}`))
	f.Add([]byte(`"security_token"`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if token := peekToken(body); !bytes.Contains(body, []byte(token)) || strings.Contains(token, `"`) {
			t.Errorf("found %q", token)
		}
	})
}
