package verifier

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/seal"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal.Reason
	} else if err != nil {
		return err.Error()
	}
	return ""
}

func keysInFile(t testing.TB, id string) (*basil.Keys, string) {
	t.Helper()
	keys, path := must(basil.GenerateKeys(id, basil.AlgorithmEd25519)), filepath.Join(t.TempDir(), "keys.json")
	if err := basil.SaveKeys(keys, path); err != nil {
		t.Fatal(err)
	}
	return keys, path
}

// indexed loads identities, each a public key and its own fields, and returns their faults too.
func indexed(entries ...[2]string) (known any, faults string) {
	var identities []format.Identity
	for _, entry := range entries {
		identities = append(identities, format.Identity{
			Subject: "agent", Context: "worker", PublicKey: entry[0], Own: []byte("{" + entry[1] + "}"),
			Fail: func(text string, args ...any) { faults += fmt.Sprintf(text, args...) },
		})
	}
	known = index(identities)
	return known, faults
}

type publicHalf struct {
	Algorithm string
	Public    string `json:"public_key"`
}

func fileOf(k *basil.Keys) (file struct{ Signing, Sealing publicHalf }) {
	must(0, json.Unmarshal(k.File(), &file))
	return file
}

func entryOf(k *basil.Keys, more string) [2]string {
	return [2]string{fileOf(k).Signing.Public, fmt.Sprintf(`"key_id": %q, "algorithm": %q, "response_keys": {%q: %q}%s`,
		k.SigningID, fileOf(k).Signing.Algorithm, k.SealingID, fileOf(k).Sealing.Public, more)}
}

type fixture struct {
	*broker
	ours, vault, agent *basil.Keys
	signers            any
}

func newFixture(t testing.TB) *fixture {
	t.Helper()
	f, used := &fixture{agent: must(basil.GenerateKeys("agent", basil.AlgorithmES256))}, map[session.Use]bool{}
	s := Settings{KeyFiles: []string{""}, UnsealFiles: []string{""}, MaxTTL: time.Minute, Skew: basil.DefaultSkew, MaxTokenTTL: time.Hour}
	f.ours, s.KeyFiles[0] = keysInFile(t, "basil://test")
	f.vault, s.UnsealFiles[0] = keysInFile(t, "vault")
	f.broker = must(s.Start(format.Host{OwnKeys: []string{"", "tokens"}, UseOnce: func(_ context.Context, use session.Use) (bool, error) {
		if now := time.Now(); use.NotBefore.IsZero() || use.NotBefore.After(now) || use.Expires.Before(now) {
			t.Errorf("a use is from %v until %v", use.NotBefore, use.Expires)
		}
		key := session.Use{Scope: use.Scope, Digest: use.Digest}
		defer func() { used[key] = true }()
		return !used[key], nil
	}})).(*broker)
	var faults string
	f.signers, faults = indexed(entryOf(f.agent, fmt.Sprintf(`, "response_subjects": ["a.*", "b.>"], "transit_keys": ["app", "Tokens"],
		"decrypt_keys": [{"key_id": %q, "parties": {"party_u": "u"}, "external_aad": ["aad"]}, {"key_id": %q}]`,
		f.vault.SealingID, f.ours.SealingID)))
	if faults != "" {
		t.Fatal(faults)
	}
	return f
}

func (f *fixture) request(contentType string, body []byte, change func(*cose.Sealed)) []byte {
	s := cose.Sealed{Header: f.agent.Header(contentType, f.ours.ID, time.Now(), time.Minute), Recipient: []byte(f.ours.SealingID)}
	s.ResponseKeyID = f.agent.SealingID
	change(&s)
	return must(f.agent.SealAndSign(s, f.ours.Sealing, body, nil))
}

func (f *fixture) open(m format.Message) (format.Opened, error) {
	m.Now, m.Signers, m.Record = time.Now(), f.signers, &audit.Record{}
	return f.Open(context.Background(), &m)
}

// answer stands for a policy that allows everything.
func (f *fixture) answer(t testing.TB, m format.Message) (*basil.Response, seal.Call) {
	t.Helper()
	opened, err := f.open(m)
	if err == nil && opened.Perform != nil {
		err = opened.Perform(context.Background())
	}
	denial, _ := errors.AsType[*seal.Error](err)
	if opened.Reply == nil || (err == nil) != (denial == nil) {
		t.Fatalf("no sealed answer: %v", err)
	}
	_, sealed, err := opened.Reply(context.Background(), format.Outcome{Denial: denial, JSON: []byte("{}")})
	return must(f.agent.OpenResponse(f.ours, m.Body, must(sealed, err), time.Now())), opened.Call
}

func TestChecksBeforeOpening(t *testing.T) {
	f, body := newFixture(t), cose.Encode(&basil.ToolCall{Tool: "echo", Arguments: []byte("{}")})
	subject := func(text string) func(*cose.Sealed) { return func(s *cose.Sealed) { s.ResponseSubject = text } }
	for i, c := range []struct {
		want   string
		change func(*cose.Sealed)
	}{
		{"", func(s *cose.Sealed) { s.Cipher, s.Claims.Issuer, s.Claims.Expires = cose.ChaCha20, "", nil }},
		{"", func(s *cose.Sealed) { s.Claims.ID = []byte("twice") }},
		{"replay", func(s *cose.Sealed) { s.Claims.ID = []byte("twice") }},
		{"claims-audience", func(s *cose.Sealed) { s.Claims.Audience = "" }},
		{"claims-audience", func(s *cose.Sealed) { s.Claims.Audience = "basil://other" }},
		{"claims-ttl", func(s *cose.Sealed) { *s.Claims.Expires++ }},
		{"claims-role-shape", func(s *cose.Sealed) { s.ResponseKeyID = "" }},
		{"claims-role-shape", func(s *cose.Sealed) { s.InReplyTo = []byte{1} }},
		{basil.ReasonIssuer, func(s *cose.Sealed) { s.Claims.Issuer = "other" }},
		{"recipient-unknown", func(s *cose.Sealed) { s.Recipient = []byte(f.vault.SealingID) }},
		{"open-failed", func(s *cose.Sealed) { s.Parties.U = []byte("u") }},
		{reasonResponseKey, func(s *cose.Sealed) { s.ResponseKeyID = f.vault.SealingID }},
		{"", subject("a.x")}, {"", subject("b.x.y")},
		{reasonResponseKey, subject("a.x.y")}, {reasonResponseKey, subject("b")}, {reasonResponseKey, subject("c.x")},
		{reasonBadSubject, subject("b.>")}, {reasonBadSubject, subject("a.x y")},
	} {
		opened, err := f.open(format.Message{Body: f.request(basil.TypeToolCall, body, c.change)})
		if reasonOf(err) != c.want || (opened.Reply != nil) != (err == nil) {
			t.Errorf("case %d: got %v, want %q, and a sealed answer only once it is open", i, err, c.want)
		}
	}
	stranger := must(basil.GenerateKeys("agent", basil.AlgorithmES256))
	for _, id := range []string{stranger.SigningID, f.agent.SigningID} {
		stranger.SigningID = id
		opened, err := f.open(format.Message{Body: must(stranger.SealCall(f.ours, "echo", []byte("{}"), time.Now()))})
		if reasonOf(err) != "signature-invalid" || opened.Caller.Subject != "" {
			t.Errorf("a stranger got %v as %q", err, opened.Caller.Subject)
		}
	}
}

func TestEveryOutcomeOfABodyIsSealed(t *testing.T) {
	f := newFixture(t)
	const notGranted = "POLICY_VIOLATION_TOOL_NOT_ALLOWED"
	sealOnly := func(to *basil.Keys, party, aad string) basil.Binary {
		s := cose.Sealed{
			Header:    cose.Header{ContentType: "a/b"},
			Cipher:    cose.ChaCha20,
			Recipient: []byte(to.SealingID),
			Parties:   cose.Parties{U: []byte(party)},
		}
		return must(cose.Seal(s, to.Sealing, []byte("secret"), []byte(aad)))
	}
	unseal := func(to *basil.Keys, message basil.Binary, aad string) any {
		return &basil.UnsealRequest{KeyID: to.SealingID, Message: message, ExternalAAD: basil.Binary(aad)}
	}
	sign, jwt, user := basil.OperationKinds[0].RequestType, basil.OperationKinds[1].RequestType, basil.OperationKinds[2].RequestType
	for i, c := range []struct {
		want, contentType string
		body              any
	}{
		{"OK", basil.TypeToolCall, basil.ToolCall{Tool: "echo", Arguments: []byte(`{"a": 1}`)}},
		{basil.ReasonBody, basil.TypeToolCall, basil.ToolCall{Tool: "echo", Arguments: []byte(`{"a": 1, "a": 2}`)}},
		{basil.ReasonBody, basil.TypeToolCall, basil.ToolCall{Tool: "echo", Arguments: []byte(`{"a": 1, "A": 2}`)}},
		{basil.ReasonBody, basil.TypeToolCall, basil.ToolCall{Tool: "echo", Arguments: []byte(`[]`)}},
		{basil.ReasonBody, basil.TypeToolCall, basil.ToolCall{Tool: "e cho", Arguments: []byte(`{}`)}},
		{basil.ReasonBody, basil.TypeToolCall, basil.ToolCall{Tool: "basil.sign", Arguments: []byte(`{}`)}},
		{basil.ReasonBody, basil.TypeToolCall, map[int]any{1: "echo"}},
		{basil.ReasonContentType, "application/basil.sign-response", 0},
		{"INTERNAL_ERROR", sign, basil.SignRequest{KeyID: "app"}},
		{basil.ReasonAlgorithm, sign, basil.SignRequest{KeyID: "app", Algorithm: 4}},
		{notGranted, sign, basil.SignRequest{KeyID: "other"}},
		{notGranted, sign, basil.SignRequest{KeyID: "Tokens"}},
		{notGranted, jwt, basil.MintJWT{KeyID: "other"}},
		{basil.ReasonBody, jwt, basil.MintJWT{KeyID: "app", Claims: basil.Object(`{"exp": 1}`)}},
		{basil.ReasonBody, jwt, basil.MintJWT{KeyID: "app", Claims: basil.Object(`{"Sub": "x"}`)}},
		{basil.ReasonBody, jwt, basil.MintJWT{KeyID: "app", TTL: new(uint64(3601))}},
		{basil.ReasonBody, user, basil.MintNATSUser{KeyID: "app", User: "U"}},
		{"OK", basil.UnsealKind.RequestType, unseal(f.vault, sealOnly(f.vault, "u", "aad"), "aad")},
		{basil.ReasonBody, basil.UnsealKind.RequestType, unseal(f.vault, sealOnly(f.vault, "u", "other"), "aad")},
		{notGranted, basil.UnsealKind.RequestType, unseal(f.vault, sealOnly(f.vault, "u", "other"), "other")},
		{notGranted, basil.UnsealKind.RequestType, unseal(f.vault, sealOnly(f.vault, "", "aad"), "aad")},
		{notGranted, basil.UnsealKind.RequestType, unseal(f.ours, sealOnly(f.ours, "", ""), "")},
	} {
		response, _ := f.answer(t, format.Message{Body: f.request(c.contentType, cose.Encode(c.body), func(*cose.Sealed) {})})
		if response.Status.Reason != c.want || (string(response.Data) == "secret") != (response.OK() && c.contentType != basil.TypeToolCall) {
			t.Errorf("case %d: got %s, want %s", i, must(json.Marshal(response)), c.want)
		}
	}
}

func TestWhatPolicySees(t *testing.T) {
	f := newFixture(t)
	for tool, arguments := range map[string]string{
		"echo":           `{"n": 1.0}`,
		"basil.sign":     `{"key_id":"app","message":"_-8","algorithm":1}`,
		"basil.mint-jwt": `{"key_id":"app","ttl_secs":5,"claims_json":{"scope":"read"}}`,
	} {
		_, call := f.answer(t, format.Message{Body: must(f.agent.SealCall(f.ours, tool, []byte(arguments), time.Now()))})
		if call.Tool != tool || call.Arguments.Raw() != arguments {
			t.Errorf("policy sees %s %s, want %s %s", call.Tool, call.Arguments.Raw(), tool, arguments)
		}
	}
	m := format.Message{Tool: "echo", Body: must(f.agent.SealCall(f.ours, "basil.sign", []byte(`{"key_id": "app"}`), time.Now()))}
	if response, _ := f.answer(t, m); response.Status.Reason != basil.ReasonBody {
		t.Errorf("on another tool's route: got %s", response.Status.Reason)
	}
}

func TestResponseIsBoundToItsRequestAndBroker(t *testing.T) {
	f, sameID := newFixture(t), func(s *cose.Sealed) { s.Claims.ID = []byte("id") }
	request, twin := f.request("a/b", nil, sameID), f.request("a/b", nil, sameID)
	opened, _ := f.open(format.Message{Body: request})
	_, response, err := opened.Reply(t.Context(), format.Outcome{JSON: []byte("{}")})
	for want, err := range map[string]error{
		"":                  err,
		"response-mismatch": second(f.agent.OpenResponse(f.ours, twin, response, time.Now())),
		"signature-invalid": second(f.agent.OpenResponse(f.vault, request, response, time.Now())),
		"claims-expired":    second(f.agent.OpenResponse(f.ours, request, response, time.Now().Add(time.Hour))),
		"recipient-unknown": second(f.vault.OpenResponse(f.ours, request, response, time.Now())),
	} {
		if reasonOf(err) != want {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func second[T any](_ T, err error) error { return err }

func TestIdentitiesAreChecked(t *testing.T) {
	keys, user := must(basil.GenerateKeys("agent", basil.AlgorithmEd25519)), must(nkeys.CreateUser())
	good, zeros := entryOf(keys, ""), basil.ToText(make([]byte, 32))
	nkey := fmt.Sprintf(`"algorithm": "nats-nkey", "response_keys": {"back": %q}`, fileOf(keys).Sealing.Public)
	known, faults := indexed([2]string{must(user.PublicKey()), nkey})
	if faults != "" || known.(signers).byKeyID[must(user.PublicKey())] == nil {
		t.Errorf("an NKey is not its own key id: %s", faults)
	}
	for want, entries := range map[string][][2]string{
		"already that":          {good, good},
		"anyone can sign":       {{zeros, good[1]}},
		"32 bytes":              {{"", good[1]}},
		"never a seed":          {{string(must(user.Seed())), nkey}},
		"needs response_keys":   {{good[0], `"key_id": "k"`}},
		"keep nothing secret":   {{good[0], `"key_id": "k", "response_keys": {"back": "` + zeros + `"}`}},
		"one Transit key":       {entryOf(keys, `, "transit_keys": ["x/../tokens"]`)},
		"no NATS subject":       {entryOf(keys, `, "response_subjects": [">.a"]`)},
		"external_aad is empty": {entryOf(keys, `, "decrypt_keys": [{"key_id": "k", "external_aad": []}]`)},
		"unknown field":         {entryOf(keys, `, "decrypt_keys": [{"key_id": "k", "partys": {}}]`)},
	} {
		if _, faults := indexed(entries...); !strings.Contains(faults, want) {
			t.Errorf("got %q, want %q", faults, want)
		}
	}
}

func TestRequestKeyCannotUnseal(t *testing.T) {
	s := newFixture(t).Settings
	s.UnsealFiles = s.KeyFiles
	if _, err := s.Start(format.Host{}); err == nil || !strings.Contains(err.Error(), "each use needs its own") {
		t.Errorf("got %v", err)
	}
}

// The vectors' bodies must read into our structures, and come out the same.
func TestBodiesOfTheVectors(t *testing.T) {
	text := vectors.Outside(t, "basil/cose-sealed-invocation-v1.json")
	var file struct {
		Vectors []struct {
			ContentType string `json:"content_type"`
			Body        struct {
				Hex string `json:"plaintext_cbor_hex"`
			}
		}
	}
	if err := json.Unmarshal(text, &file); err != nil || len(file.Vectors) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	for _, v := range file.Vectors {
		kind, body := basil.KindOf(v.ContentType), must(hex.DecodeString(v.Body.Hex))
		if v.ContentType == kind.ResponseType {
			if r := must(basil.ReadResponse(body, v.ContentType, kind.Mints)); !r.OK() || r.PolicyGeneration != 42 {
				t.Errorf("%s reads as %+v", v.ContentType, r)
			}
			continue
		}
		op := kind.NewBody()
		if err := basil.DecodeBody(body, op); err != nil {
			t.Fatalf("%s: %v", v.ContentType, err)
		}
		if _, again, err := basil.RequestBody(kind.Tool, must(json.Marshal(op))); !bytes.Equal(again, body) {
			t.Errorf("%s comes out as %x, %v", v.ContentType, again, err)
		}
	}
}

// FuzzBody seals any body properly. It must get a sealed answer that its sender can read.
func FuzzBody(f *testing.F) {
	x, types := newFixture(f), []string{basil.TypeToolCall}
	f.Add(uint8(0), cose.Encode(&basil.ToolCall{Tool: "echo", Arguments: []byte(`{"a": [1]}`)}))
	f.Add(uint8(2), cose.Encode(&basil.MintJWT{KeyID: "app", Claims: basil.Object(`{"a": 1}`)}))
	for _, kind := range basil.OperationKinds {
		f.Add(uint8(len(types)), cose.Encode(kind.NewBody()))
		types = append(types, kind.RequestType)
	}
	f.Fuzz(func(t *testing.T, which uint8, body []byte) {
		response, call := x.answer(t, format.Message{Body: x.request(types[int(which)%len(types)], body, func(*cose.Sealed) {})})
		if response.OK() && !seal.ValidToolName(call.Tool) {
			t.Errorf("the tool %q is allowed", call.Tool)
		}
		if wire := readFields(body).wire(); !bytes.Equal(readFields(wire).wire(), wire) {
			t.Errorf("the fields of %x change when they are read again", body)
		}
	})
}
