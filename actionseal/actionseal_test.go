package actionseal_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

type object = map[string]any

var (
	serverKey   = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	approverKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, ed25519.SeedSize))
	trust       = actionseal.Trust{Servers: pinned(serverKey, ""), Approvers: pinned(approverKey, "")}
	statement   = evidence.Statement{
		ApproverID: "approver-1", ApprovalID: "hold-1", WorkspaceID: "w", AgentID: "agent", ToolName: "pay",
		CallHash: evidence.CallHash("pay", must(jsontree.Parse(`{"amount":5}`))),
	}
	row = evidence.RowHash([]byte("row"))
)

// keySet returns a JWKS of one key, with any further members.
func keySet(key ed25519.PrivateKey, more string) []byte {
	public := base64.RawURLEncoding.EncodeToString(key[ed25519.SeedSize:])
	return []byte(`{"keys":[{"kty":"OKP","crv":"Ed25519","x":"` + public + `"` + more + `}]}`)
}

func pinned(key ed25519.PrivateKey, more string) actionseal.Keys {
	return must(actionseal.ParseKeys(keySet(key, more)))
}

func sign(key ed25519.PrivateKey, document object) json.RawMessage {
	for _, name := range []string{"keyId", "algorithm", "signature"} {
		delete(document, name)
	}
	return must(evidence.Sign(document, evidence.KeyID(ed25519.PublicKey(key[32:])), func(message []byte) ([]byte, error) {
		return ed25519.Sign(key, message), nil
	}))
}

func approval(id string) evidence.Hop {
	signed := statement
	signed.ApproverID = id
	return evidence.Hop{Type: "operator", ID: id, ApprovalID: "hold-1", Approval: signed.Sign(approverKey)}
}

// mint signs an approved call's seal after changes to its two parts, and proves it at index of size.
func mint(outer, inner object, index, size uint64) (seal, receipt []byte) {
	provenance := object{"auditLogId": "a", "workspaceId": "w", "toolName": "pay", "decision": "allow"}
	whole := maps.Clone(provenance)
	maps.Copy(provenance, object{
		"kind":       evidence.ProvenanceKind,
		"callHash":   statement.CallHash,
		"delegation": []evidence.Hop{approval("approver-1")},
	})
	maps.Copy(provenance, inner)
	token := sign(serverKey, provenance)
	maps.Copy(whole, object{
		"kind": evidence.SealKind, "passportVersion": 1, "agentId": "agent", "riskScore": 12, "signalCategories": []string{"pii", "é"},
		"rowHash": row, "logId": "log", "issuedAt": "2026-06-01T12:00:00.000Z", "expiresAt": "2026-06-01T12:05:00Z", "provenance": token,
	})
	maps.Copy(whole, outer)

	tree := testonly.New(rfc6962.DefaultHasher)
	for i := range size {
		if i == index {
			tree.AppendData(row[:])
		} else {
			tree.AppendData(must(json.Marshal(i)))
		}
	}
	path := []evidence.Hash{}
	for _, node := range must(tree.InclusionProof(index, size)) {
		path = append(path, evidence.Hash(node))
	}
	head := sign(serverKey, object{"kind": evidence.HeadKind, "logId": "log", "treeSize": size, "rootHash": evidence.Hash(tree.Hash())})
	return sign(serverKey, whole), must(json.Marshal(evidence.Receipt{
		Kind: evidence.ReceiptKind, RowHash: row, Index: index, Path: path, Head: head, Provenance: token,
	}))
}

func TestSignedButUnacceptableSeals(t *testing.T) {
	hops := func(hops ...evidence.Hop) object { return object{"delegation": hops} }
	otherHold := approval("approver-1")
	otherHold.ApprovalID = "hold-2"
	ownWorkspace := actionseal.Trust{Servers: pinned(serverKey, `,"workspaces":["w"]`), Approvers: trust.Approvers}
	otherApprover := actionseal.Trust{Servers: trust.Servers, Approvers: pinned(approverKey, `,"approverId":"approver-2"`)}
	for name, c := range map[string]struct {
		outer, inner object
		trust        *actionseal.Trust
		want         string
	}{
		"as minted":            {want: "ok"},
		"risk over 100":        {outer: object{"riskScore": 101}, want: "malformed"},
		"risk as text":         {outer: object{"riskScore": "1"}, want: "malformed"},
		"repeated signal":      {outer: object{"signalCategories": []string{"a", "b", "a"}}, want: "malformed"},
		"no time":              {outer: object{"expiresAt": "soon"}, want: "malformed"},
		"other decision":       {outer: object{"decision": "maybe"}, want: "malformed"},
		"its workspace":        {trust: &ownWorkspace, want: "ok"},
		"other workspace":      {trust: &actionseal.Trust{Servers: pinned(serverKey, `,"workspaces":["x"]`)}, want: "unknown_key"},
		"no workspace":         {trust: &actionseal.Trust{Servers: pinned(serverKey, `,"workspaces":[]`)}, want: "unknown_key"},
		"approver not pinned":  {trust: &actionseal.Trust{Servers: trust.Servers}, want: "bad_approval"},
		"another's key":        {trust: &otherApprover, want: "bad_approval"},
		"approval, other call": {inner: object{"callHash": row}, want: "bad_approval"},
		"approval, other hold": {inner: hops(otherHold), want: "bad_approval"},
		"approval, other user": {outer: object{"agentId": "other"}, want: "bad_approval"},
		"one key, two people":  {inner: hops(approval("approver-1"), approval("approver-2")), want: "bad_approval"},
	} {
		if c.trust == nil {
			c.trust = &trust
		}
		seal, _ := mint(c.outer, c.inner, 0, 1)
		if _, err := actionseal.Verify(seal, *c.trust); reasonOf(err) != c.want {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestWhatAVerifiedSealSays(t *testing.T) {
	text, _ := mint(nil, nil, 0, 1)
	seal := must(actionseal.Verify(base64.RawURLEncoding.AppendEncode(nil, text), trust))
	if hop := seal.Provenance.Delegation[0]; hop.ID != "approver-1" || hop.SignedBy == "" {
		t.Errorf("the approver is %+v", hop)
	}
	for arguments, want := range map[string]string{
		`{ "amount": 5.0 }`:       "ok",
		`{"amount":6}`:            "call_mismatch",
		`{"amount":6,"amount":5}`: "malformed",
	} {
		if err := seal.CheckCall("pay", []byte(arguments)); reasonOf(err) != want {
			t.Errorf("%s: got %v, want %s", arguments, err, want)
		}
	}
	text, _ = mint(nil, object{"kind": "another-issuer"}, 0, 1)
	if foreign := must(actionseal.Verify(text, trust)); foreign.Provenance != nil {
		t.Errorf("a foreign provenance was read as ours: %+v", foreign.Provenance)
	}
}

// variants returns value with each single member or element, at any depth, changed, removed or added.
func variants(value any) (all []any) {
	switch v := value.(type) {
	case object:
		with := func(name string, member any) object {
			changed := maps.Clone(v)
			changed[name] = member
			return changed
		}
		for name, member := range v {
			for _, other := range variants(member) {
				all = append(all, with(name, other))
			}
			less := maps.Clone(v)
			delete(less, name)
			all = append(all, less)
		}
		all = append(all, with("added", nil))
	case []any:
		for i := range v {
			for _, other := range variants(v[i]) {
				all = append(all, slices.Replace(slices.Clone(v), i, i+1, other))
			}
			all = append(all, slices.Delete(slices.Clone(v), i, i+1))
		}
		all = append(all, append(slices.Clone(v), row.String()))
	case string:
		all = append(all, v+"A", v+"\n", v[1:])
	case float64:
		all = append(all, v+1, v-1, v+0.5)
	}
	return append(all, nil)
}

func TestAnySingleChangeFails(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6962))
	for range 3 {
		size := 1 + random.Uint64N(40)
		seal, receipt := mint(nil, nil, random.Uint64N(size), size)
		verified := must(actionseal.Verify(seal, trust))
		must(verified.VerifyReceipt(receipt))
		for document, verify := range map[string]func([]byte) error{
			string(seal):    func(text []byte) error { _, err := actionseal.Verify(text, trust); return err },
			string(receipt): func(text []byte) error { _, err := verified.VerifyReceipt(text); return err },
		} {
			var tree any
			must(0, json.Unmarshal([]byte(document), &tree))
			var changed []string
			for _, variant := range variants(tree) {
				changed = append(changed, string(must(json.Marshal(variant))))
			}
			for range 100 {
				at, text := random.IntN(len(document)), []byte(document)
				text[at] ^= 1 << random.IntN(8)
				changed = append(changed, string(text), document[:at]+document[at+1:], document[:at]+"7"+document[at:])
			}
			for _, text := range changed {
				if reasonOf(verify([]byte(text))) == "ok" {
					t.Fatalf("accepted\n%s\nin place of\n%s", text, document)
				}
			}
		}
	}
}

func FuzzVerify(f *testing.F) {
	seal, receipt := mint(nil, nil, 2, 5)
	genuine := must(actionseal.Verify(seal, trust))
	f.Add(seal)
	f.Add(receipt)
	f.Fuzz(func(t *testing.T, text []byte) {
		_, _ = actionseal.ParseKeys(text)
		if got, err := actionseal.Verify(text, trust); reasonOf(err) == "ok" && (got.RiskScore != 12 || got.Decision != "allow") {
			t.Fatalf("accepted %s", text)
		}
		if got, err := genuine.VerifyReceipt(text); reasonOf(err) == "ok" && (got.LeafIndex != 2 || got.TreeSize != 5) {
			t.Fatalf("accepted %s", text)
		}
	})
}

func TestThePackageNeedsNoPolicyEngine(t *testing.T) {
	imports := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	if !strings.Contains(imports, "/jcs\n") || strings.Contains(imports, "open-policy-agent") || strings.Contains(imports, "grpc") {
		t.Errorf("it imports:\n%s", imports)
	}
}
