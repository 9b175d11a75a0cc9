package actionseal

import (
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Provenance is why a call got its verdict, and on whose authority it was made.
type Provenance struct {
	CallHash string `json:"callHash"`
	// PolicyID names the SecurityContext.
	PolicyID       string `json:"policyId"`
	BundleRevision string `json:"bundleRevision,omitempty"`
	Rule           string `json:"rule,omitempty"`
	// Reason is that of a denial or a hold.
	Reason     string   `json:"reason,omitempty"`
	TaintTags  []string `json:"taintTags"`
	Delegation []Hop    `json:"delegation"`
}

// Hop is one link in the chain of authority.
type Hop struct {
	// Type is "execution", "agent", or "operator" for an approver.
	Type string `json:"type"`
	ID   string `json:"id"`
	// SignedBy is the id of the pinned key under which this approver's own signature verified.
	// If it is empty, only the server vouches for this hop.
	SignedBy string `json:"signedBy,omitempty"`
}

func (s *Seal) checkProvenance(root jsontree.Value, approvers Keys) error {
	token := s.token
	keyID := s.KeyID
	if own := token.Get("keyId"); own.Kind() != jsontree.Absent {
		keyID = own.Text()
	}
	if algorithm := token.Get("algorithm"); algorithm.Kind() != jsontree.Absent && algorithm.Text() != evidence.Algorithm {
		return refuse(BadProvenanceSignature, "the provenance's algorithm is not %s", evidence.Algorithm)
	}
	if err := s.servers.Verify(token, keyID); err != nil {
		return refuse(BadProvenanceSignature, "the provenance: %v", err)
	}
	for _, name := range []string{"auditLogId", "workspaceId", "decision", "toolName"} {
		if inner := token.Get(name); inner.Kind() != jsontree.String || inner.Text() != root.Get(name).Text() {
			return refuse(ProvenanceMismatch, "the provenance has another '%s' than the seal", name)
		}
	}
	if token.Get("kind").Text() != evidence.ProvenanceKind {
		return nil
	}
	if token.Get("delegation").Kind() != jsontree.Array {
		return refuse(Malformed, "the provenance's 'delegation' must be a list")
	}
	p := &Provenance{
		CallHash:       token.Get("callHash").Text(),
		PolicyID:       token.Get("policyId").Text(),
		BundleRevision: token.Get("bundleRevision").Text(),
		Rule:           token.Get("rule").Text(),
		Reason:         token.Get("reason").Text(),
	}
	p.TaintTags, _ = jsontree.Texts(token.Get("flow").Get("taintTags"))
	s.Provenance = p
	for link := range token.Get("delegation").Elements() {
		hop := Hop{Type: link.Get("type").Text(), ID: link.Get("id").Text()}
		if hop.Type == evidence.HopOperator && link.Get("approval").IsSet() {
			hop.SignedBy = link.Get("approval").Get("keyId").Text()
			if err := s.checkApproval(hop, link, approvers); err != nil {
				return err
			}
		}
		p.Delegation = append(p.Delegation, hop)
	}
	return nil
}

func (s *Seal) checkApproval(hop Hop, link jsontree.Value, approvers Keys) error {
	key, pinned := approvers.trusted(s.WorkspaceID, hop.ID)[hop.SignedBy]
	if !pinned {
		return refuse(BadApproval, "the key %s is not pinned for the approver %s", seal.Quote(hop.SignedBy), seal.Quote(hop.ID))
	}
	if slices.ContainsFunc(s.Provenance.Delegation, func(earlier Hop) bool { return earlier.SignedBy == hop.SignedBy }) {
		return refuse(BadApproval, "the key %s stands for two approvers", seal.Quote(hop.SignedBy))
	}
	statement := evidence.Statement{
		ApproverID:  hop.ID,
		ApprovalID:  link.Get("approvalId").Text(),
		WorkspaceID: s.WorkspaceID,
		AgentID:     s.AgentID,
		ToolName:    s.ToolName,
	}
	approval := link.Get("approval")
	signature := &evidence.Signature{
		KeyID:     hop.SignedBy,
		Algorithm: approval.Get("algorithm").Text(),
		Signature: approval.Get("signature").Text(),
	}
	if statement.CallHash.UnmarshalText([]byte(s.Provenance.CallHash)) != nil || !statement.SignedBy(key, signature) {
		return refuse(BadApproval, "the approver %s did not sign this call", seal.Quote(hop.ID))
	}
	return nil
}
