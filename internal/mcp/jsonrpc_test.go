package mcp

import (
	"encoding/json"
	"testing"
)

func TestBuilders(t *testing.T) {
	for want, got := range map[string][]byte{
		`{"jsonrpc":"2.0","id":7,"method":"ping"}`:               RequestWithID("7", MethodPing, ""),
		`{"jsonrpc":"2.0","id":"a","method":"m\"","params":[]}`:  RequestWithID(`"a"`, `m"`, "[]"),
		`{"jsonrpc":"2.0","method":"notifications/initialized"}`: Notification(MethodInitialized, ""),
		`{"jsonrpc":"2.0","method":"m","params":{"n":1.0}}`:      Notification("m", `{"n":1.0}`),
		`{"jsonrpc":"2.0","id":7,"result":{}}`:                   ResultResponse("7", []byte("{}")),
		`{"jsonrpc":"2.0","id":null,"error":{}}`:                 ErrorResponse("", []byte("{}")),
		`{"code":-32700,"message":"a\nb"}`:                       ErrorObject(CodeParseError, "a\nb", nil),
		"{\"code\":1,\"message\":\"\ufffd\",\"data\":[]}":        ErrorObject(1, "\xff", []byte("[]")),
	} {
		if string(got) != want || !json.Valid(got) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestEachRequestHasANewID(t *testing.T) {
	first, err := Parse(Request(MethodInitialize, InitializeParams))
	second, _ := Parse(Request(MethodInitialize, InitializeParams))
	if err != nil || first.Method != "initialize" || string(first.ID) == string(second.ID) {
		t.Errorf("got %s and %s, with %v", first.Text, second.Text, err)
	}
}
