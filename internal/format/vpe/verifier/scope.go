package verifier

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// checkScope is stage 7: it refuses a call that goes beyond the limits which the envelope sets.
func checkScope(s *vpe.Scope, c *vpe.Call, resources func(seal.Call) resource.Facts) error {
	switch {
	case !slices.ContainsFunc(s.Tools, func(entry string) bool { return coversTool(entry, c.Tool) }):
		return vpe.ToolNotAllowed.Errorf("the tool %s is not in the envelope's 'allowed_tools'", seal.Quote(c.Tool))
	case s.MaxTokens != nil && c.Tokens > *s.MaxTokens:
		return vpe.TokenLimitExceeded.Errorf("the call declares %v tokens, and the envelope's 'max_tokens' is %v", c.Tokens, *s.MaxTokens)
	case s.MaxCost != nil && c.Cost > *s.MaxCost:
		return vpe.CostLimitExceeded.Errorf("the call declares a cost of %v, and the envelope's 'max_cost' is %v", c.Cost, *s.MaxCost)
	case s.Domains == nil:
		return nil
	}
	return checkDomains(s.Domains, resources(c.Call))
}

func coversTool(entry, tool string) bool {
	prefix, starred := strings.CutSuffix(entry, "*")
	return entry == tool || starred && strings.HasPrefix(tool, prefix)
}

// maxDomainChecks bounds hosts times patterns, both of which the sender chooses.
const maxDomainChecks = 1 << 20

func checkDomains(domains []string, facts resource.Facts) error {
	switch {
	case facts.Unreadable[resource.URL] != "":
		return vpe.DomainNotAllowed.Errorf("%s", facts.Unreadable[resource.URL])
	case facts.FileURL:
		return vpe.DomainNotAllowed.Errorf("a file: URL is in none of the envelope's 'allowed_domains'")
	case len(facts.Hosts) > maxDomainChecks/max(1, len(domains)):
		return vpe.DomainNotAllowed.Errorf("%d hosts and %d 'allowed_domains' are too many to compare", len(facts.Hosts), len(domains))
	}
	patterns := make([]string, len(domains))
	for i, written := range domains {
		patterns[i] = strings.TrimSuffix(strings.ToLower(written), ".")
	}
	for _, host := range facts.Hosts {
		if !slices.ContainsFunc(patterns, func(glob string) bool { return pattern.Match(glob, host) }) {
			return vpe.DomainNotAllowed.Errorf("the host %s is not in the envelope's 'allowed_domains'", seal.Quote(host))
		}
	}
	return nil
}
