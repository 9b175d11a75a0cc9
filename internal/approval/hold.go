package approval

import (
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// Status is how far a hold has come.
type Status string

// The statuses.
const (
	Pending  Status = "pending"
	Approved Status = "approved"
	Used     Status = "used"
	Rejected Status = "rejected"
	Expired  Status = "expired"
)

// Hold is a held call without its arguments, or any text that could quote them.
type Hold struct {
	ID        string    `json:"approval_id"`
	Status    Status    `json:"status"`
	CreatedAt time.Time `json:"created_at"`
	// ExpiresAt ends the wait for an answer, and then the time for which that answer stands.
	ExpiresAt time.Time `json:"expires_at"`

	Tenant    string `json:"tenant_id,omitempty"`
	Workspace string `json:"workspace_id"`
	Subject   string `json:"sub"`
	Execution string `json:"execution_id,omitempty"`
	Context   string `json:"security_context"`

	Service  string        `json:"service,omitempty"`
	Method   string        `json:"method,omitempty"`
	Tool     string        `json:"tool"`
	CallHash evidence.Hash `json:"call_hash"`

	// RequestID, Rule and Bundle are those of the decision that made the hold.
	RequestID string `json:"request_id"`
	Rule      string `json:"rule"`
	Bundle    string `json:"bundle"`

	Required  int    `json:"required"`
	Approvals []Vote `json:"approvals"`
	Rejection *Vote  `json:"rejection,omitempty"`
}

// Vote is one person's answer.
type Vote struct {
	// Approver is the owner of the key that signed, or else the Operator who sent the answer.
	Approver  string              `json:"approver"`
	Operator  string              `json:"operator"`
	At        time.Time           `json:"at"`
	Reason    string              `json:"reason,omitempty"`
	Signature *evidence.Signature `json:"approval,omitempty"`
}

// Statement returns what an approver signs to approve the hold.
func (h *Hold) Statement(approver string) evidence.Statement {
	return evidence.Statement{
		ApproverID: approver, ApprovalID: h.ID, WorkspaceID: h.Workspace, AgentID: h.Subject, ToolName: h.Tool, CallHash: h.CallHash,
	}
}

// open reports whether the hold may still lead to a call.
func (h *Hold) open() bool { return h.Status == Pending || h.Status == Approved }
