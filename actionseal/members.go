package actionseal

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// memberReader reads an object's members by their exact names, and remembers the first error.
type memberReader struct {
	root jsontree.Value
	err  error
}

func (s *memberReader) want(ok bool, name, what string) {
	if !ok && s.err == nil {
		s.err = refuse(Malformed, "the seal's '%s' must be %s", name, what)
	}
}

func (s *memberReader) text(name string) string {
	s.want(s.root.Get(name).Kind() == jsontree.String, name, "a string")
	return s.root.Get(name).Text()
}

func (s *memberReader) time(name string) time.Time {
	at, err := time.Parse(time.RFC3339, s.root.Get(name).Text())
	s.want(err == nil, name, "an RFC 3339 time")
	return at
}

func readSeal(root jsontree.Value) (*Seal, error) {
	in := memberReader{root: root}
	s := &Seal{
		AuditLogID:  in.text("auditLogId"),
		WorkspaceID: in.text("workspaceId"),
		AgentID:     in.text("agentId"),
		ToolName:    in.text("toolName"),
		Decision:    in.text("decision"),
		RowHash:     in.text("rowHash"),
		LogID:       in.text("logId"),
		KeyID:       in.text("keyId"),
		IssuedAt:    in.time("issuedAt"),
		ExpiresAt:   in.time("expiresAt"),
		token:       root.Get("provenance"),
	}
	in.text("signature")
	in.want(slices.Contains([]string{evidence.Allow, evidence.Deny, evidence.Hold}, s.Decision), "decision", "allow, deny or hold")
	row, err := hex.DecodeString(s.RowHash)
	in.want(err == nil && len(row) == sha256.Size, "rowHash", "32 bytes in hex")
	in.want(s.token.Kind() == jsontree.Object, "provenance", "an object")

	var ok bool
	s.RiskScore, ok = numberOf(root.Get("riskScore"))
	in.want(ok && s.RiskScore >= 0 && s.RiskScore <= 100, "riskScore", "a number from 0 to 100")
	s.SignalCategories, ok = jsontree.Texts(root.Get("signalCategories"))
	distinct := slices.Compact(slices.Sorted(slices.Values(s.SignalCategories)))
	in.want(ok && len(distinct) == len(s.SignalCategories), "signalCategories", "a list of strings without repeats")
	return s, in.err
}
