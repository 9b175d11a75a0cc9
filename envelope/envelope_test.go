package envelope

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

var (
	agentKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	agentPublic = agentKey.Public().(ed25519.PublicKey)
)

// verbatim signs and sends a payload exactly as it is spelt.
func verbatim(payload string) string {
	members := `"payload":` + payload + `,"security_token":"t","timestamp":7`
	signature := base64.StdEncoding.EncodeToString(ed25519.Sign(agentKey, []byte("{"+members+"}")))
	return "{" + members + `,"protocol":"seal/v1","signature":"` + signature + `"}`
}

func echo(arguments string) string {
	return `{"method":"tools/call","params":{"arguments":` + arguments + `,"name":"echo"}}`
}

// check returns "ok", or the code and reason of the refusal.
func check(body string, options Options, key ed25519.PublicKey) string {
	parsed, err := Parse(body, options)
	if err == nil {
		err = parsed.Verify(key)
	}
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return fmt.Sprintf("%d %s", refusal.Code, refusal.Reason)
	} else if err != nil {
		return err.Error()
	}
	return "ok"
}

func TestMembers(t *testing.T) {
	body := verbatim(echo("{}"))
	with := func(member string) string { return "{" + member + "," + body[1:] }
	for _, c := range []struct {
		body    string
		options Options
		want    string
	}{
		{body, Options{RefuseUnknown: true}, "ok"},
		{"", Options{}, "1000 empty_body"},
		{body + "{}", Options{}, "1000 invalid_json"},
		{"[" + body + "]", Options{}, "1000 invalid_field"},
		{`{"protocol":"seal/v1"}`, Options{}, "1000 missing_field"},
		{strings.Replace(body, "seal/v1", "seal/v2", 1), Options{}, "1000 unsupported_protocol"},
		{strings.Replace(body, `"t"`, "7", 1), Options{}, "1000 invalid_field"},
		{strings.Replace(body, `:7,`, `:7.0,`, 1), Options{}, "1000 invalid_field"},
		{strings.Replace(body, `:7,`, `:8,`, 1), Options{}, "1002 bad_signature"},
		{strings.Replace(body, `:7,`, `:"1970-01-01T00:00:07.9Z",`, 1), Options{}, "1000 invalid_field"},
		{strings.Replace(body, `:7,`, `:"1970-01-01T00:00:07.9Z",`, 1), Options{ISOTimestamp: true}, "ok"},
		{strings.Replace(body, `=="`, `"`, 1), Options{}, "ok"},
		{strings.Replace(body, `=="`, `AA"`, 1), Options{}, "1001 invalid_signature"},
		{with(`"method":"x"`), Options{}, "ok"},
		{with(`"method":"x"`), Options{RefuseUnknown: true}, "1000 unsigned_field"},
		{with(`"Container_ID":"x"`), Options{}, "1000 ambiguous_key"},
		{with(`"container_id":7`), Options{}, "1000 invalid_field"},
		{with(`"container_id":null`), Options{}, "ok"},
	} {
		if got := check(c.body, c.options, agentPublic); got != c.want {
			t.Errorf("%s\n got %s, want %s", c.body, got, c.want)
		}
	}
	if got := check(body, Options{}, nil); got != "1002 bad_signature" {
		t.Errorf("with no key: %s", got)
	}
}

func TestWhatAPayloadCalls(t *testing.T) {
	for _, c := range [][3]string{ // payload, the route's tool, and the call or the refusal
		{echo(`{"a":1}`), "", `tools/call echo {"a":1}`},
		{echo(`null`), "echo", `tools/call echo null`},
		{`{"method":"ping","path":"/a"}`, "fs.read", ` fs.read {"method":"ping","path":"/a"}`},
		{`{"method":"initialize","params":{"a":1}}`, "", `initialize initialize `},
		{`{"method":"resources/read","params":{"uri":"a"}}`, "", `resources/read resources/read {"uri":"a"}`},
		{`{"id":1,"result":{"roots":[]}}`, "", ` mcp/response {"roots":[]}`},
		{`{"error":{"code":1},"id":null}`, "", ` mcp/response {"code":1}`},
		{echo(`{}`), "other", "tool_mismatch"},
		{echo(`[]`), "", "invalid_field"},
		{`{"method":"tools/call","params":{"name":"fs.read","arguments":{"path":"/a"}},"path":"/etc"}`, "fs.read", "invalid_field"},
		{echo(`{"K":1,"\u212a":2}`), "", "ambiguous_key"},
		{`{"method":"tools/call"}`, "", "missing_field"},
		{`{"method":"tools/call","paramſ":{}}`, "", "ambiguous_key"},
		{`{"Method":"tools/call"}`, "fs.read", "ambiguous_key"},
		{`{"method":"a b"}`, "", "invalid_tool_name"},
		{`{"method":null}`, "", "invalid_field"},
		{`{"id":1,"method":"ping","result":{}}`, "", "invalid_field"},
		{`{"error":{},"id":1,"result":{}}`, "", "invalid_field"},
		{`{"result":{}}`, "", "no_tool"},
	} {
		var got string
		parsed, err := Parse(verbatim(c[0]), Options{Tool: c[1]})
		if refusal, ok := errors.AsType[*seal.Error](err); ok {
			got = refusal.Reason
		} else {
			got = parsed.Call.Method + " " + parsed.Call.Tool + " " + parsed.Call.Arguments.Raw()
		}
		if got != c[2] {
			t.Errorf("%s: got %q, want %q", c[0], got, c[2])
		}
	}
}

func TestEveryClientsFormVerifiesAndIsOneEnvelope(t *testing.T) {
	digests := map[[32]byte]bool{}
	for _, arguments := range []string{
		`{"～":"<é>","😀":1.0}`, `{"😀":1.0,"～":"<é>"}`,
		`{"\uff5e":"\u003c\u00e9>","\ud83d\ude00":1.0}`, `{"😀":1.0,"～":"\u003cé\u003e"}`,
	} {
		parsed, err := Parse(verbatim(echo(arguments)), Options{})
		if err != nil || parsed.Verify(agentPublic) != nil {
			t.Fatalf("%s does not verify: %v", arguments, err)
		}
		digests[parsed.Digest] = true
	}
	if len(digests) != 1 {
		t.Errorf("%d digests", len(digests))
	}
	for _, arguments := range []string{`{"b":1,"a":2}`, `{"a": 1}`} {
		if got := check(verbatim(echo(arguments)), Options{}, agentPublic); got != "1002 bad_signature" {
			t.Errorf("signed as %s: %s", arguments, got)
		}
	}
}

func TestSignWritesTheProtocolsBytes(t *testing.T) {
	const unsorted = `{"params": {"name": "echo", "arguments": {"a": "\u003c"}}, "method": "tools/call"}`
	body, err := Sign(agentKey, "t", []byte(unsorted), time.Unix(7, 0))
	if want := verbatim(echo(`{"a":"<"}`)); string(body) != want || err != nil {
		t.Errorf("got %s, %v\nwant %s", body, err, want)
	}
	for _, payload := range []string{`[]`, `{"a":1,"a":2}`} {
		if _, err := Sign(agentKey, "t", []byte(payload), time.Unix(7, 0)); err == nil {
			t.Errorf("signed %s", payload)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(verbatim(echo(`{"a":"\u00e9","b":[1.0]}`)))
	f.Add(verbatim(`{"id":1,"result":{}}`))
	f.Fuzz(func(t *testing.T, body string) {
		parsed, err := Parse(body, Options{})
		if err != nil {
			if refusal, ok := errors.AsType[*seal.Error](err); !ok || refusal.Code > seal.InvalidSignature || len(refusal.Message) > 2048 {
				t.Fatalf("refused with %#v", err)
			}
			return
		}
		signed, err := Sign(agentKey, parsed.Token, []byte(parsed.Payload()), time.Unix(parsed.Timestamp, 0))
		if err != nil {
			t.Fatal(err)
		}
		again, err := Parse(string(signed), Options{RefuseUnknown: true})
		if err != nil || again.Verify(agentPublic) != nil || again.Digest != parsed.Digest || again.Call.Tool != parsed.Call.Tool {
			t.Fatalf("signing it again changed it: %s, %v", signed, err)
		}
	})
}
