package bundles

import (
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/rego"
)

// NullAllowlists lists the allowlists that are written as null. They load, and constrain nothing.
//
// Internal: for pdp's own commands.
func (b *Bundle) NullAllowlists() rego.Problems { return b.nulls }

// noteNulls ignores an explicit null beside an allowlist that is set, since programs write unset fields that way.
func (l *loader) noteNulls(n *node, c *rego.Capability) {
	constrained := c.PathAllowlist != nil || c.DomainAllowlist != nil || c.CommandAllowlist != nil || c.SubcommandAllowlist != nil
	for key, value := range members(n) {
		if !isNull(value) || !strings.HasSuffix(key.Value, "_allowlist") || strings.HasPrefix(key.Value, "x-") ||
			constrained && value.Value != "" || len(l.nulls) == maxProblems {
			continue
		}
		l.nulls = append(l.nulls, rego.Problem{Position: l.position(key), Message: fmt.Sprintf(
			"the %s of capability %s is null, so it constrains nothing; write [] to allow nothing, or delete the line", key.Value, c.ToolPattern)})
	}
}
