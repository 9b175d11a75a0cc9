package actionseal_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
)

func TestOwnVectors(t *testing.T) {
	all := readExamples(t, vectors.Own(t, "testdata/vectors.json", generateExamples))
	if len(all.Seals) == 0 || len(all.Receipts) == 0 {
		t.Fatalf("read %d seals and %d receipts", len(all.Seals), len(all.Receipts))
	}
	all.check(t)
}

func generateExamples() any {
	all := examples{
		Seed:         hex.EncodeToString(serverKey.Seed()),
		JWKS:         keySet(serverKey, ""),
		ApproverJWKS: keySet(approverKey, ""),
		Seals:        generateSeals(),
		Receipts:     generateReceipts(),
	}
	all.Call.Tool = "pay"
	all.Call.Arguments = json.RawMessage(`{"amount":5.0}`)
	return all
}

func generateSeals() []example {
	issued := time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)
	minted := func(outer, inner object) []byte {
		seal, _ := mint(outer, inner, 0, 1)
		return seal
	}
	genuine := minted(nil, nil)
	var members object
	must(0, json.Unmarshal(genuine, &members))
	delete(members, "signature")
	signedBytes := string(must(jcs.Transform(must(json.Marshal(members)))))
	return []example{
		{ID: "genuine", Expected: "ok", Seal: genuine, SignedBytes: signedBytes, Now: issued, Fresh: true},
		{ID: "stale", Expected: "ok", Seal: genuine, Now: issued.Add(time.Hour)},
		{ID: "later version", Expected: "unsupported", Seal: minted(object{"passportVersion": 2}, nil)},
		{ID: "risk over 100", Expected: "malformed", Seal: minted(object{"riskScore": 101}, nil)},
		{ID: "changed after signing", Expected: "bad_signature", Seal: replaceOnce(genuine, `"riskScore":12`, `"riskScore":13`)},
		{ID: "signed by another key", Expected: "unknown_key", Seal: sign(approverKey, members)},
		{ID: "provenance of another call", Expected: "provenance_mismatch", Seal: minted(nil, object{"auditLogId": "b"})},
		{ID: "approval of another call", Expected: "bad_approval", Seal: minted(nil, object{"callHash": row})},
	}
}

func generateReceipts() (all []example) {
	for _, place := range []struct{ index, size uint64 }{{0, 1}, {6, 7}, {5, 11}} {
		_, receipt := mint(nil, nil, place.index, place.size)
		all = append(all, example{ID: fmt.Sprintf("leaf %d of %d", place.index, place.size), Expected: "ok", Receipt: receipt})
	}
	last := all[len(all)-1].Receipt
	return append(all,
		example{ID: "another index", Expected: "bad_inclusion", Receipt: replaceOnce(last, `"leafIndex":5`, `"leafIndex":4`)},
		example{ID: "another tree size", Expected: "bad_tree_head", Receipt: replaceOnce(last, `"treeSize":11`, `"treeSize":12`)},
	)
}

func replaceOnce(document []byte, old, replacement string) []byte {
	return bytes.Replace(document, []byte(old), []byte(replacement), 1)
}
