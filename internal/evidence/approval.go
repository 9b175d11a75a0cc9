package evidence

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"

	"github.com/gowebpki/jcs"
)

// Statement is what an approver signs: one call of one agent.
type Statement struct {
	ApproverID  string `json:"approverId"`
	ApprovalID  string `json:"approvalId"`
	WorkspaceID string `json:"workspaceId"`
	AgentID     string `json:"agentId"`
	ToolName    string `json:"toolName"`
	CallHash    Hash   `json:"callHash"`
}

// Signature is an approver's signature of a [Statement].
type Signature struct {
	KeyID     string `json:"keyId"`
	Algorithm string `json:"algorithm"`
	Signature string `json:"signature"`
}

// Bytes returns the bytes that are signed.
func (s Statement) Bytes() []byte {
	// Strings always encode, and what encoding/json writes of them always has a canonical form.
	text, _ := json.Marshal(struct {
		Kind string `json:"kind"`
		Statement
	}{ApprovalKind, s})
	text, _ = jcs.Transform(text)
	return text
}

// Sign signs the statement with an approver's key.
func (s Statement) Sign(key ed25519.PrivateKey) *Signature {
	return &Signature{
		KeyID: KeyID(ed25519.PublicKey(key[ed25519.SeedSize:])), Algorithm: Algorithm,
		Signature: base64.RawURLEncoding.EncodeToString(ed25519.Sign(key, s.Bytes())),
	}
}

// SignedBy reports whether signature is key's, and of this statement.
func (s Statement) SignedBy(key ed25519.PublicKey, signature *Signature) bool {
	if len(key) != ed25519.PublicKeySize || signature.Algorithm != Algorithm || signature.KeyID != KeyID(key) {
		return false
	}
	raw, ok := decodeBase64URL(signature.Signature, ed25519.SignatureSize)
	return ok && ed25519.Verify(key, s.Bytes(), raw)
}
