package diff

import (
	"testing"

	"github.com/seal-pdp/seal-pdp/rego"
)

func TestAHoldThatLosesAListIsLifted(t *testing.T) {
	holding := func(paths, domains []string) *rego.Context {
		return &rego.Context{Capabilities: []rego.Capability{
			{ToolPattern: "fs.*"},
			{ToolPattern: "fs.upload", PathAllowlist: paths, DomainAllowlist: domains, RequireApproval: true},
		}}
	}
	both := holding([]string{"/prod"}, []string{"b.test"})
	if liftedHolds(both, holding([]string{"/prod"}, nil)) == nil {
		t.Error("an upload to b.test is not held any more, yet no hold counts as lifted")
	}
	if liftedHolds(both, both) != nil || liftedHolds(both, holding(nil, nil)) != nil {
		t.Error("a hold that is as broad counts as lifted")
	}
}
