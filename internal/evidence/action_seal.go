package evidence

import (
	"encoding/json"
)

// The member "kind" of each document.
const (
	SealKind       = "axiorank-action-passport-v1"
	ProvenanceKind = "pdp-provenance-v1"
	ApprovalKind   = "pdp-approval-v1"
	ReceiptKind    = "pdp-receipt-v1"
)

// Version is a seal's "passportVersion".
const Version = 1

// The decisions.
const (
	Allow = "allow"
	Deny  = "deny"
	Hold  = "hold"
)

// The types of a [Hop].
const (
	HopExecution = "execution"
	HopAgent     = "agent"
	HopOperator  = "operator"
)

// Subject is the four members that a seal and its provenance must agree on.
type Subject struct {
	AuditLogID  string `json:"auditLogId"`
	WorkspaceID string `json:"workspaceId"`
	ToolName    string `json:"toolName"`
	Decision    string `json:"decision"`
}

// Seal is an action seal before [Sign].
type Seal struct {
	Version int    `json:"passportVersion"`
	Kind    string `json:"kind"`
	Subject
	AgentID          string          `json:"agentId"`
	RiskScore        int             `json:"riskScore"`
	SignalCategories []string        `json:"signalCategories"`
	RowHash          Hash            `json:"rowHash"`
	LogID            string          `json:"logId"`
	IssuedAt         string          `json:"issuedAt"`
	ExpiresAt        string          `json:"expiresAt"`
	Provenance       json.RawMessage `json:"provenance"`
}

// Provenance is the inner token before [Sign].
type Provenance struct {
	Kind string `json:"kind"`
	Subject
	CallHash Hash `json:"callHash"`
	// PolicyID names the SecurityContext.
	PolicyID   string `json:"policyId"`
	Bundle     string `json:"bundleRevision"`
	Rule       string `json:"rule,omitempty"`
	Code       int    `json:"code,omitempty"`
	Reason     string `json:"reason,omitempty"`
	Flow       Flow   `json:"flow"`
	Delegation []Hop  `json:"delegation"`
}

// Flow is the verdict on the flow of information.
type Flow struct {
	TaintTags []string `json:"taintTags"`
	Blocked   bool     `json:"blocked"`
	SourceIDs []string `json:"sourceIds"`
}

// Hop is one link in the chain of authority for a call.
type Hop struct {
	Type string `json:"type"`
	ID   string `json:"id"`
	// ApprovalID is set on an approver's hop, and Approval if the approver signed a [Statement].
	ApprovalID string     `json:"approvalId,omitempty"`
	Approval   *Signature `json:"approval,omitempty"`
}

// Receipt proves that a seal's row is in a signed tree.
type Receipt struct {
	Kind       string          `json:"kind"`
	RowHash    Hash            `json:"rowHash"`
	Index      uint64          `json:"leafIndex"`
	Path       []Hash          `json:"auditPath"`
	Head       json.RawMessage `json:"treeHead"`
	Provenance json.RawMessage `json:"provenance"`
}
