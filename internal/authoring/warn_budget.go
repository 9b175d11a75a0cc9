package authoring

import (
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

const (
	// maxEffort bounds the work on a bundle's warnings, which compare things in pairs. A step is one match of two tool patterns.
	maxEffort = 100_000_000
	// entrySteps is about what it costs to compare two entries of lists.
	entrySteps = 20
)

// budget is the effort that is left, and what it did not reach.
type budget struct {
	left         int64
	skipped      int
	firstSkipped rego.Position
}

// affords spends the cost of comparing c with the rest of its context, or else counts it as skipped.
func (b *budget) affords(context *rego.Context, c *rego.Capability) bool {
	steps := int64(1)
	if c.RequireApproval {
		steps = entrySteps // Its name is also searched for typing mistakes.
	}
	if b.spend(int64(len(context.Capabilities)), steps) && b.spend(rivalEntries(context, c), entrySteps*entryCount(c)) {
		return true
	}
	b.skip(c.Position)
	return false
}

// affordsDenials spends the cost of comparing the deny list with the names of the tools, or else counts it as skipped.
func (b *budget) affordsDenials(context *rego.Context, tools []rego.Tool) bool {
	if b.spend(int64(len(context.DenyList))*int64(len(context.Capabilities)+len(tools)), entrySteps) {
		return true
	}
	b.skip(context.DenyList[0].Position)
	return false
}

func (b *budget) skip(at rego.Position) {
	b.skipped++
	if b.skipped == 1 {
		b.firstSkipped = at
	}
}

func (b *budget) spend(count, steps int64) bool {
	if count > b.left/steps {
		return false
	}
	b.left -= count * steps
	return true
}

// rivalEntries counts what each entry of c is compared with. The 1 is for looking at the entry itself.
func rivalEntries(context *rego.Context, c *rego.Capability) int64 {
	count := 1 + int64(len(context.DenyList))
	for i := range context.Capabilities {
		if other := &context.Capabilities[i]; other != c && pattern.Match(other.ToolPattern, c.ToolPattern) {
			count += entryCount(other)
		}
	}
	return count
}

// entryCount is at least 1, and at least the length of c's lists once commands and subcommands are joined.
func entryCount(c *rego.Capability) int64 {
	commands := int64(len(c.CommandAllowlist))
	if subcommands := c.SubcommandAllowlist; subcommands != nil {
		longest := len(subcommands.All)
		for _, words := range subcommands.ByCommand {
			longest = max(longest, len(words))
		}
		commands = max(commands, int64(len(subcommands.ByCommand))) * int64(1+longest)
	}
	return 1 + int64(len(c.PathAllowlist)+len(c.DomainAllowlist)) + commands
}
