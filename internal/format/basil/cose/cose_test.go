package cose

import (
	"bytes"
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"math"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	gocose "github.com/veraison/go-cose"
)

var (
	edKey     = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))
	p256Key   = must(ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{2}, 32)))
	x25519Key = must(ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{3}, 32)))
)

func requestHeader() Header {
	return Header{ContentType: "a/b", Claims: &Claims{IssuedAt: 1000, ID: []byte{1}}, SenderKeyID: []byte("me"), ResponseKeyID: "back"}
}

func sealedRequest() []byte {
	return must(Seal(Sealed{Header: requestHeader(), Cipher: AESGCM, Recipient: []byte("you")}, x25519Key.PublicKey(), []byte("body"), nil))
}

func signed(key crypto.Signer, inner []byte) []byte { return must(Sign(key, "me", &Header{}, inner)) }

// Each case changes one thing in a request, which is then signed properly.
func TestStrictDecoding(t *testing.T) {
	type layers struct {
		encrypt, recipient []any
		header, claims     map[any]any
	}
	for name, change := range map[string]func(*layers){
		"":             func(*layers) {},
		"a challenge":  func(l *layers) { l.header[int64(-70008)] = make([]byte, 32) },
		"a text label": func(l *layers) { l.header["3"] = l.header[uint64(3)]; delete(l.header, uint64(3)) },
		"a kid inside": func(l *layers) { l.header[uint64(4)] = []byte("me") },
		"certificates": func(l *layers) {
			l.header[int64(-70006)], l.header[uint64(2)] = []string{"x"}, []int{3, 15, -70003, -70004, -70006}
		},
		"a short crit":        func(l *layers) { l.header[uint64(2)] = []int{3, 15} },
		"an unsorted crit":    func(l *layers) { l.header[uint64(2)] = []int{15, 3, -70003, -70004} },
		"A128GCM":             func(l *layers) { l.header[uint64(1)] = 1 },
		"no media type":       func(l *layers) { l.header[uint64(3)] = "ab" },
		"a key id as bytes":   func(l *layers) { l.header[int64(-70004)] = []byte("back") },
		"sub":                 func(l *layers) { l.claims[uint64(2)] = "me" },
		"an empty iss":        func(l *layers) { l.claims[uint64(1)] = "" },
		"a null exp":          func(l *layers) { l.claims[uint64(4)] = nil },
		"no iat":              func(l *layers) { delete(l.claims, uint64(6)) },
		"a tagged iat":        func(l *layers) { l.claims[uint64(6)] = cbor.Tag{Number: 1, Content: 1000} },
		"a long head":         func(l *layers) { l.claims[uint64(6)] = cbor.RawMessage{0x18, 0x01} },
		"an indefinite map":   func(l *layers) { l.recipient[0] = []byte{0xbf, 1, 0x38, 0x18, 0xff} },
		"a long cti":          func(l *layers) { l.claims[uint64(7)] = make([]byte, 65) },
		"a null ciphertext":   func(l *layers) { l.encrypt[2] = nil },
		"a short IV":          func(l *layers) { l.encrypt[1] = map[int]any{5: make([]byte, 8)} },
		"no recipient":        func(l *layers) { l.encrypt[3] = []any{} },
		"two recipients":      func(l *layers) { l.encrypt[3] = []any{l.recipient, l.recipient} },
		"a wrapped key":       func(l *layers) { l.recipient[2] = []byte{} },
		"a repeated label":    func(l *layers) { l.recipient[0] = []byte{0xa2, 1, 0x38, 0x18, 1, 0x38, 0x18} },
		"a party and no crit": func(l *layers) { l.recipient[0] = Encode(map[int]any{1: -25, -21: []byte("u")}) },
		"another curve":       func(l *layers) { l.recipient[1].(map[any]any)[int64(-1)].(map[any]any)[int64(-1)] = 5 },
	} {
		var l layers
		if err := cbor.Unmarshal(sealedRequest()[len(encryptTag):], &l.encrypt); err != nil {
			t.Fatal(err)
		}
		if err := cbor.Unmarshal(l.encrypt[0].([]byte), &l.header); err != nil {
			t.Fatal(err)
		}
		l.recipient, l.claims = l.encrypt[3].([]any)[0].([]any), l.header[uint64(15)].(map[any]any)
		change(&l)
		l.encrypt[0] = Encode(l.header)
		if _, err := Parse(signed(edKey, append([]byte(encryptTag), Encode(l.encrypt)...))); (err == nil) != (name == "") {
			t.Errorf("a request with %q: %v", name, err)
		}
	}
	if _, err := Parse(append(signed(edKey, sealedRequest()), 0)); err == nil {
		t.Error("a trailing byte passes")
	}
}

func TestSignaturesHaveOneForm(t *testing.T) {
	high := must(Parse(signed(p256Key, sealedRequest())))
	new(big.Int).Sub(elliptic.P256().Params().N, new(big.Int).SetBytes(high.Signature[32:])).FillBytes(high.Signature[32:])
	// With the neutral point as key and as R, a zero S verifies any message under crypto/ed25519.
	neutral, weak := append([]byte{1}, make([]byte, 31)...), must(Parse(signed(edKey, sealedRequest())))
	weak.Signature = slices.Concat(neutral, make([]byte, 32))
	for name, err := range map[string]error{
		"a high S":          high.Verify(p256Key.Public()),
		"small order":       weak.Verify(ed25519.PublicKey(neutral)),
		"another algorithm": must(Parse(signed(edKey, sealedRequest()))).Verify(p256Key.Public()),
	} {
		if reasonOf(err) != "signature-invalid" {
			t.Errorf("%s: %v", name, err)
		}
	}
	underOtherID := must(Parse(must(Sign(edKey, "other", &Header{}, sealedRequest()))))
	if err := underOtherID.Verify(edKey.Public()); reasonOf(err) != "claims-sender-mismatch" {
		t.Errorf("another sender_key_id: %v", err)
	}
}

func TestTimes(t *testing.T) {
	rules := Rules{Now: time.Unix(1000, 0), Skew: 30 * time.Second, MaxTTL: time.Minute, Audiences: []string{""}}
	for _, c := range []struct {
		issued  int64
		expires *int64
		want    string
	}{
		{1030, nil, ""}, {1031, nil, "claims-issued-in-future"}, {910, nil, ""}, {909, nil, "claims-expired"},
		{1000, new(int64(1060)), ""}, {1000, new(int64(1061)), "claims-ttl"}, {1000, new(int64(1000)), "claims-ttl"},
		{960, new(int64(969)), "claims-expired"},
		{math.MinInt64, new(int64(1000)), "claims-ttl"},
		{1000, new(int64(math.MaxInt64)), "claims-ttl"},
	} {
		from, until, err := rules.Check(&Header{Claims: &Claims{IssuedAt: c.issued, Expires: c.expires}})
		if reasonOf(err) != c.want || err == nil && (from.After(rules.Now) || !until.After(rules.Now)) {
			t.Errorf("iat %d: got %v, from %v until %v; want %q", c.issued, err, from, until, c.want)
		}
	}
}

func TestGoCOSEAgrees(t *testing.T) {
	for algorithm, key := range map[gocose.Algorithm]crypto.Signer{gocose.AlgorithmEdDSA: edKey, gocose.AlgorithmES256: p256Key} {
		certified := &Header{ContentType: "text/plain", Certificates: []string{"a.b.c"}}
		for _, ours := range [][]byte{signed(key, sealedRequest()), must(Sign(key, "me", certified, []byte("clear")))} {
			var theirs gocose.Sign1Message
			if err := theirs.UnmarshalCBOR(ours); err != nil {
				t.Fatal(err)
			}
			if err := theirs.Verify(nil, must(gocose.NewVerifier(algorithm, key.Public()))); err != nil {
				t.Errorf("go-cose refuses our %v: %v", algorithm, err)
			}
		}
		headers := gocose.Headers{Protected: gocose.ProtectedHeader{
			gocose.HeaderLabelAlgorithm: algorithm,
			gocose.HeaderLabelKeyID:     []byte("me"),
		}}
		m := must(Parse(must(gocose.Sign1(rand.Reader, must(gocose.NewSigner(algorithm, key)), headers, sealedRequest(), nil))))
		if algorithm == gocose.AlgorithmES256 { // go-cose leaves S high half of the time.
			lowS(new(big.Int).SetBytes(m.Signature[32:])).FillBytes(m.Signature[32:])
		}
		if err := m.Verify(key.Public()); err != nil {
			t.Errorf("we refuse go-cose's %v: %v", algorithm, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	parties := Sealed{
		Header:    Header{ContentType: "a/b"},
		Cipher:    ChaCha20,
		Recipient: []byte("you"),
		Parties:   Parties{[]byte("u"), []byte("v")},
	}
	f.Add(must(Seal(parties, x25519Key.PublicKey(), nil, nil)))
	f.Add(signed(edKey, sealedRequest()))
	f.Add(must(Sign(edKey, "me", &Header{ContentType: "a/b", Certificates: []string{"a.b.c"}}, nil)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := ParseSealed(data); err == nil {
			if body, err := s.Open(x25519Key, nil); err == nil && len(body) > 0 && string(body) != "body" {
				t.Errorf("opened %q, which nobody sealed", body)
			}
		}
		m, err := Parse(data)
		if err != nil || m.Verify(edKey.Public()) != nil {
			return
		}
		if m.Sealed != nil {
			m.Header, m.Payload = Header{}, m.Sealed.encode()
		}
		if again := must(Sign(edKey, string(m.KeyID), &m.Header, m.Payload)); !bytes.Equal(again, data) {
			t.Errorf("a second encoding verifies: %x", data)
		}
	})
}
