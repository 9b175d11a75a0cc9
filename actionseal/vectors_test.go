package actionseal_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func vector(t *testing.T, name string) []byte {
	t.Helper()
	return vectors.Outside(t, "action-seal/"+name)
}

func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*actionseal.Error](err); ok {
		return string(refusal.Reason)
	}
	return must("ok", err)
}

// examples is a file of vectors, outside or our own. Its call and its receipts belong to its first seal.
type examples struct {
	Seed         string          `json:"ed25519_seed_hex"`
	JWKS         json.RawMessage `json:"jwks"`
	ApproverJWKS json.RawMessage `json:"approver_jwks"`
	Call         struct {
		Tool      string          `json:"tool"`
		Arguments json.RawMessage `json:"arguments"`
	} `json:"call"`
	Seals    []example `json:"seals"`
	Receipts []example `json:"receipts"`
}

type example struct {
	ID          string          `json:"id"`
	Expected    string          `json:"expected"`
	Now         time.Time       `json:"now,omitzero"`
	Fresh       bool            `json:"fresh,omitempty"`
	Seal        json.RawMessage `json:"seal,omitempty"`
	Receipt     json.RawMessage `json:"receipt,omitempty"`
	SignedBytes string          `json:"signed_bytes,omitempty"`
}

func readExamples(t *testing.T, text []byte) (all examples) {
	t.Helper()
	if err := json.Unmarshal(text, &all); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestOutsideExamples(t *testing.T) {
	all := readExamples(t, vector(t, "examples.json"))
	if len(all.Seals) != 17 || len(all.Receipts) != 4 {
		t.Fatalf("read %d seals and %d receipts", len(all.Seals), len(all.Receipts))
	}
	all.check(t)
}

func (all examples) check(t *testing.T) {
	t.Helper()
	key := ed25519.NewKeyFromSeed(must(hex.DecodeString(all.Seed)))
	trust := actionseal.Trust{Servers: must(actionseal.ParseKeys(all.JWKS))}
	if all.ApproverJWKS != nil {
		trust.Approvers = must(actionseal.ParseKeys(all.ApproverJWKS))
	}
	for _, c := range all.Seals {
		seal, err := actionseal.Verify(c.Seal, trust)
		if reasonOf(err) != c.Expected || err == nil && seal.Fresh(c.Now) != c.Fresh {
			t.Errorf("%s: got %v, want %s and fresh=%v", c.ID, err, c.Expected, c.Fresh)
		}
		if c.SignedBytes == "" {
			continue
		}
		var unsigned object
		must(0, json.Unmarshal(c.Seal, &unsigned))
		if ours := sign(key, unsigned); !bytes.Equal(must(jcs.Transform(ours)), must(jcs.Transform(c.Seal))) {
			t.Errorf("%s: we sign it as %s", c.ID, ours)
		}
	}
	seal := must(actionseal.Verify(all.Seals[0].Seal, trust))
	if err := seal.CheckCall(all.Call.Tool, all.Call.Arguments); err != nil {
		t.Error(err)
	}
	for _, c := range all.Receipts {
		if _, err := seal.VerifyReceipt(c.Receipt); reasonOf(err) != c.Expected {
			t.Errorf("receipt %s: got %v, want %s", c.ID, err, c.Expected)
		}
	}
}

func TestCanonicalFormVectors(t *testing.T) {
	for _, name := range []string{"arrays", "french", "structures", "unicode", "values", "weird"} {
		input, want := vector(t, "jcs/input/"+name+".json"), vector(t, "jcs/output/"+name+".json")
		if got := must(jcs.Transform(input)); !bytes.Equal(got, want) {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
		// "values" has more digits than a double holds, which a callHash keeps.
		if name == "values" {
			input = want
		}
		whole := []byte(`{"arguments":` + string(want) + `,"tool":"t"}`)
		if evidence.CallHash("t", must(jsontree.Parse(string(input)))) != evidence.RowHash(whole) {
			t.Errorf("%s: the callHash is not that of the canonical form", name)
		}
	}
	var numbers []map[string]string
	must(0, json.Unmarshal(vector(t, "jcs/numbers.json"), &numbers))
	for _, c := range numbers {
		spelt := strconv.FormatFloat(math.Float64frombits(must(strconv.ParseUint(c["ieee754_hex"], 16, 64))), 'e', 20, 64)
		if got := string(must(jcs.Transform([]byte("[" + spelt + "]")))); got != "["+c["expected"]+"]" {
			t.Errorf("%s: got %s, want %s", spelt, got, c["expected"])
		}
	}
}
