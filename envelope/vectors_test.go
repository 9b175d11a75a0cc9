package envelope

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
)

// ownVector is one entry of testdata/vectors.json.
type ownVector struct {
	Name        string `json:"name"`
	Seed        []byte `json:"private_key_b64"`
	SignedBytes string `json:"signed_bytes"`
	// Canonical is set when SignedBytes are the form that Sign writes, and not one of the other accepted forms.
	Canonical bool   `json:"canonical"`
	Envelope  string `json:"envelope"`
	Expected  string `json:"expected"`
}

// generateVectors spells out the signed bytes of each case, so that the vectors owe nothing to the code under test.
func generateVectors() any {
	const badSignature = "1002 bad_signature"
	var all []ownVector
	for _, c := range []struct {
		name, sent, signed, refusal string
		otherForm                   bool
	}{
		{name: "empty arguments", sent: `{ }`, signed: `{}`},
		{name: "nested keys", sent: `{"b": [{"z": 1, "a": null}], "a": true}`, signed: `{"a":true,"b":[{"a":null,"z":1}]}`},
		{name: "keys that look like numbers", sent: `{"2":0,"10":0,"a":0,"B":0}`, signed: `{"10":0,"2":0,"B":0,"a":0}`},
		{name: "text sent raw", sent: `{"a":"Grüße 😀"}`, signed: `{"a":"Grüße 😀"}`},
		{name: "text sent escaped", sent: `{"a":"Gr\u00fc\u00dfe \ud83d\ude00"}`, signed: `{"a":"Grüße 😀"}`},
		{name: "HTML characters", sent: `{"a":"\u003c\u0026\u003e\/"}`, signed: `{"a":"<&>/"}`},
		{name: "line separators and DEL", sent: `{"a":"\u2028\u2029\u007f"}`, signed: "{\"a\":\"\u2028\u2029\x7f\"}"},
		{name: "control characters", sent: `{"a":"\u000A\u0009\u001F\u0022\u005C"}`, signed: `{"a":"\n\t\u001f\"\\"}`},
		{name: "numbers from Python", sent: `{"a": [1.0, -0.0, 1e-07, 1e+16]}`, signed: `{"a":[1.0,-0.0,1e-07,1e+16]}`},
		{name: "numbers from JavaScript", sent: `{"a":[1e-7,0.00001,1e+21]}`, signed: `{"a":[1e-7,0.00001,1e+21]}`},
		{name: "a large integer", sent: `{"a":9007199254740993}`, signed: `{"a":9007199254740993}`},
		{name: "keys in code point order", sent: `{"😀":1,"～":2}`, signed: `{"～":2,"😀":1}`},

		{name: "keys in UTF-16 order", sent: `{"～":2,"😀":1}`, signed: `{"😀":1,"～":2}`, otherForm: true},
		{name: "escapes signed as sent", sent: `{"a": "\u00fc\u003c"}`, signed: `{"a":"\u00fc\u003c"}`, otherForm: true},

		{name: "escapes signed but not sent", sent: `{"a":"ü"}`, signed: `{"a":"\u00fc"}`, refusal: badSignature},
		{name: "a number spelt two ways", sent: `{"a":1}`, signed: `{"a":1.0}`, refusal: badSignature},
		{name: "unsorted keys", sent: `{"b":1,"a":2}`, signed: `{"b":1,"a":2}`, refusal: badSignature},
		{name: "white space", sent: `{"a": 1}`, signed: `{"a": 1}`, refusal: badSignature},
		{name: "a repeated key", sent: `{"a":1,"a":2}`, signed: `{"a":2}`, refusal: "1000 invalid_json"},
		{name: "a lone surrogate", sent: `{"a":"\ud83d"}`, signed: `{"a":"\ud83d"}`, refusal: "1000 invalid_json"},
	} {
		const rest = `,"security_token":"example-token","timestamp":1767225600`
		signed := `{"payload":` + echo(c.signed) + rest + "}"
		signature := base64.StdEncoding.EncodeToString(ed25519.Sign(agentKey, []byte(signed)))
		all = append(all, ownVector{
			Name:        c.name,
			Seed:        agentKey.Seed(),
			SignedBytes: signed,
			Canonical:   !c.otherForm && c.refusal == "",
			Envelope:    `{"protocol":"seal/v1","signature":"` + signature + `","payload":` + echo(c.sent) + rest + "}",
			Expected:    cmp.Or(c.refusal, "ok"),
		})
	}
	return all
}

func TestOwnVectors(t *testing.T) {
	var all []ownVector
	if err := json.Unmarshal(vectors.Own(t, "testdata/vectors.json", generateVectors), &all); err != nil || len(all) == 0 {
		t.Fatalf("%d vectors, %v", len(all), err)
	}
	for _, v := range all {
		t.Run(v.Name, func(t *testing.T) {
			key := ed25519.NewKeyFromSeed(v.Seed)
			if got := check(v.Envelope, Options{}, key.Public().(ed25519.PublicKey)); got != v.Expected {
				t.Fatalf("got %s, want %s", got, v.Expected)
			}
			if v.Canonical {
				wantSameSignature(t, key, v)
			}
		})
	}
}

func wantSameSignature(t *testing.T, key ed25519.PrivateKey, v ownVector) {
	t.Helper()
	theirs, err := Parse(v.Envelope, Options{})
	if err != nil || theirs.Digest != sha256.Sum256([]byte(v.SignedBytes)) {
		t.Fatalf("the digest is not that of the signed bytes: %v", err)
	}
	body, err := Sign(key, theirs.Token, []byte(theirs.Payload()), time.Unix(theirs.Timestamp, 0))
	if err != nil {
		t.Fatal(err)
	}
	if ours, err := Parse(string(body), Options{}); err != nil || ours.Signature != theirs.Signature {
		t.Errorf("Sign wrote %s: %v", body, err)
	}
}

func TestOfficialSDKEnvelopes(t *testing.T) {
	text := vectors.Outside(t, "seal/sdk-envelopes.json")
	var envelopes []struct {
		SDK, Name, Body string
		Key             []byte `json:"public_key_b64"`
	}
	if err := json.Unmarshal(text, &envelopes); err != nil || len(envelopes) != 34 {
		t.Fatalf("%d vectors, %v", len(envelopes), err)
	}
	// In these five the SDK signs something other than what it sends.
	faults := map[string]string{
		"typescript lone-surrogate":      "1000 invalid_json",
		"typescript undefined-first-key": "1002 bad_signature",
		"typescript undefined-in-array":  "1002 bad_signature",
		"typescript date-value":          "1002 bad_signature",
		"python int-typed-keys":          "1002 bad_signature",
	}
	for _, v := range envelopes {
		name := v.SDK + " " + v.Name
		if got, want := check(v.Body, Options{ISOTimestamp: true}, v.Key), cmp.Or(faults[name], "ok"); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
