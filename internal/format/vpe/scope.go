package vpe

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/wildcard"
	"github.com/seal-pdp/seal-pdp/seal"
)

// checkScope is stage 7: it refuses a call that goes beyond the limits which the envelope sets.
func checkScope(s *scope, c *call, resources func(seal.Call) resource.Facts) error {
	switch {
	case !slices.ContainsFunc(s.tools, func(entry string) bool { return coversTool(entry, c.Tool) }):
		return toolNotAllowed.errorf("the tool %s is not in the envelope's 'allowed_tools'", seal.Quote(c.Tool))
	case s.maxTokens != nil && c.tokens > *s.maxTokens:
		return tokenLimitExceeded.errorf("the call declares %v tokens, and the envelope's 'max_tokens' is %v", c.tokens, *s.maxTokens)
	case s.maxCost != nil && c.cost > *s.maxCost:
		return costLimitExceeded.errorf("the call declares a cost of %v, and the envelope's 'max_cost' is %v", c.cost, *s.maxCost)
	case s.domains == nil:
		return nil
	}
	return checkDomains(s.domains, resources(c.Call))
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
		return domainNotAllowed.errorf("%s", facts.Unreadable[resource.URL])
	case facts.FileURL:
		return domainNotAllowed.errorf("a file: URL is in none of the envelope's 'allowed_domains'")
	case len(facts.Hosts) > maxDomainChecks/max(1, len(domains)):
		return domainNotAllowed.errorf("%d hosts and %d 'allowed_domains' are too many to compare", len(facts.Hosts), len(domains))
	}
	patterns := make([]string, len(domains))
	for i, written := range domains {
		patterns[i] = strings.TrimSuffix(strings.ToLower(written), ".")
	}
	for _, host := range facts.Hosts {
		if !slices.ContainsFunc(patterns, func(pattern string) bool { return wildcard.Match(pattern, host) }) {
			return domainNotAllowed.errorf("the host %s is not in the envelope's 'allowed_domains'", seal.Quote(host))
		}
	}
	return nil
}
