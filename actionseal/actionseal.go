// Package actionseal verifies Agent Action Seals and their receipts, with no network and no policy engine.
//
// A seal is a server's signed statement that it judged one call. Pin the server's keys with
// [ParseKeys], and give them to [Verify]. A seal is evidence, not a permission: seals of denials
// and stale seals verify too, and anyone who has seen one can show it again. The caller still checks
// [Seal.Decision], [Seal.Fresh], and with [Seal.CheckCall] that it is about the call at hand.
package actionseal

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Header is the HTTP header that carries a seal, in unpadded base64url. [Verify] takes its value as it is.
const Header = "x-seal-action"

const (
	maxSize   = 1 << 20
	clockSkew = time.Minute
)

// Reason is a stable word for why evidence is refused.
type Reason string

// The reasons, in the order of the checks.
const (
	Malformed              Reason = "malformed"
	Unsupported            Reason = "unsupported"
	UnknownKey             Reason = "unknown_key"
	BadSignature           Reason = "bad_signature"
	BadProvenanceSignature Reason = "bad_provenance_signature"
	ProvenanceMismatch     Reason = "provenance_mismatch"
	BadApproval            Reason = "bad_approval"
	BadTreeHead            Reason = "bad_tree_head"
	ReceiptMismatch        Reason = "receipt_mismatch"
	BadInclusion           Reason = "bad_inclusion"
	CallMismatch           Reason = "call_mismatch"
)

// Error is the type of every refusal.
type Error struct {
	Reason  Reason
	Message string
}

func (e *Error) Error() string { return string(e.Reason) + ": " + e.Message }

func refuse(reason Reason, format string, args ...any) error {
	return &Error{reason, fmt.Sprintf(format, args...)}
}

// Trust is what a verifier has pinned.
type Trust struct {
	// Servers sign seals and tree heads.
	Servers Keys
	// Approvers sign approvals. A seal with a signed approval is refused without its key.
	Approvers Keys
}

// Seal is what a verified seal says.
type Seal struct {
	AuditLogID  string `json:"auditLogId"`
	WorkspaceID string `json:"workspaceId"`
	AgentID     string `json:"agentId"`
	ToolName    string `json:"toolName"`
	// Decision is "allow", "deny" or "hold".
	Decision         string    `json:"decision"`
	RiskScore        float64   `json:"riskScore"`
	SignalCategories []string  `json:"signalCategories"`
	RowHash          string    `json:"rowHash"`
	LogID            string    `json:"logId"`
	IssuedAt         time.Time `json:"issuedAt"`
	ExpiresAt        time.Time `json:"expiresAt"`
	KeyID            string    `json:"keyId"`
	// Provenance is nil when the token is in another issuer's form. Its signature and its match with
	// the seal are still verified, but any approvals in it are not.
	Provenance *Provenance `json:"provenance"`

	token   jsontree.Value
	servers evidence.Keys
}

// Verify checks a seal, given as JSON or as the value of [Header]. Its error is an *[Error].
func Verify(document []byte, trust Trust) (*Seal, error) {
	if len(document) <= maxSize {
		if decoded, err := base64.RawURLEncoding.Strict().AppendDecode(nil, document); err == nil {
			document = decoded
		}
	}
	root, err := parseObject("seal", document)
	if err != nil {
		return nil, err
	}
	if version, _ := numberOf(root.Get("passportVersion")); version != evidence.Version ||
		root.Get("kind").Text() != evidence.SealKind || root.Get("algorithm").Text() != evidence.Algorithm {
		return nil, refuse(Unsupported, "want the kind %s, passportVersion %d and the algorithm %s",
			evidence.SealKind, evidence.Version, evidence.Algorithm)
	}
	s, err := readSeal(root)
	if err != nil {
		return nil, err
	}
	s.servers = trust.Servers.trusted(s.WorkspaceID, "")
	switch err := s.servers.Verify(root, s.KeyID); {
	case errors.Is(err, evidence.ErrUnknownKey):
		return nil, refuse(UnknownKey, "the key %s is not pinned for the workspace %s", seal.Quote(s.KeyID), seal.Quote(s.WorkspaceID))
	case errors.Is(err, evidence.ErrMalformed):
		return nil, refuse(Malformed, "the seal has no canonical form")
	case err != nil:
		return nil, refuse(BadSignature, "the seal is not as its key signed it")
	}
	if err := s.checkProvenance(root, trust.Approvers); err != nil {
		return nil, err
	}
	return s, nil
}

// Fresh reports whether now lies in the seal's lifetime, give or take a minute.
func (s *Seal) Fresh(now time.Time) bool {
	return !now.Before(s.IssuedAt.Add(-clockSkew)) && !now.After(s.ExpiresAt.Add(clockSkew))
}

// CheckCall checks that the seal is about this tool with these arguments, which are JSON.
func (s *Seal) CheckCall(tool string, arguments []byte) error {
	parsed, err := jsontree.Parse(string(arguments))
	switch {
	case err != nil:
		return refuse(Malformed, "the arguments are not acceptable JSON: %v", err)
	case s.Provenance == nil:
		return refuse(Unsupported, "the provenance is in another issuer's form, with no callHash")
	case tool != s.ToolName || evidence.CallHash(tool, parsed).String() != s.Provenance.CallHash:
		return refuse(CallMismatch, "the seal is about another call")
	}
	return nil
}

func parseObject(what string, document []byte) (root jsontree.Value, err error) {
	if len(document) > maxSize {
		return root, refuse(Malformed, "the %s is larger than 1 MiB", what)
	}
	root, err = jsontree.Parse(string(document))
	if err != nil {
		return root, refuse(Malformed, "the %s is not acceptable JSON: %v", what, err)
	}
	if root.Kind() != jsontree.Object {
		return root, refuse(Malformed, "the %s is %v, not an object", what, root.Kind())
	}
	return root, nil
}

func numberOf(value jsontree.Value) (float64, bool) {
	number, err := strconv.ParseFloat(value.Raw(), 64)
	return number, err == nil
}
