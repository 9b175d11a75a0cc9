package pdp

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// charge allows a granted call if its limits have room. Any inputResponses are charged first,
// so that their refusal takes nothing from the tool's limit.
func (p *Point) charge(ctx context.Context, in *inquiry, call verifiedCall, r ruling) verdict {
	if wait := p.parts.AuditShares.Overdrawn(call.Caller.Tenant, call.Caller.ShareSubject()); wait > 0 {
		v := r.deny(seal.Errorf(seal.RateLimitExceeded, "audit_share",
			"this subject's allowed calls have used up their share of the audit log; try again in %d s", wholeSeconds(wait)))
		v.retryAfter = wait
		return v
	}
	c := charger{limits: p.parts.Limits, enforcer: in.Enforcer, caller: &call.Caller}
	for _, grants := range r.responseGrants {
		if result := c.chargeFirst(ctx, toolcall.ResponseTool, grants); result.err != nil {
			return result.verdict(r, Obligations{})
		}
	}
	for _, grants := range r.OtherGrants {
		if result := c.chargeFirst(ctx, call.Call.Tool, grants); result.err != nil {
			return result.verdict(r, Obligations{})
		}
	}
	result := c.chargeFirst(ctx, call.Call.Tool, r.Grants)
	return result.verdict(r, c.obligations)
}

// chargeResult is the outcome of charging a capability.
type chargeResult struct {
	// rule names the capability. It is empty for a method such as ping, which needs none.
	rule string
	// err is nil where the capability had room.
	err error
	// usedUp tells a limit without room, which has a retryAfter, from a failed store.
	usedUp     bool
	retryAfter time.Duration
}

func (c chargeResult) verdict(r ruling, obligations Obligations) verdict {
	v := r.deny(c.err)
	v.allow = c.err == nil
	v.retryAfter = c.retryAfter
	v.obligations = obligations
	if c.rule != "" {
		v.rule = c.rule
	}
	return v
}

// charger charges the capabilities of one request.
type charger struct {
	limits   ratelimit.Limiter
	enforcer Enforcer
	caller   *seal.Caller

	// reserved lists the capabilities under which the request counts as in flight.
	reserved []ratelimit.Key
	// obligations are the tightest of all capabilities charged so far.
	obligations Obligations
}

// chargeFirst charges the first capability that has room. If none has, it returns the one that will have soonest.
func (c *charger) chargeFirst(ctx context.Context, tool string, grants []rego.Grant) chargeResult {
	var soonest chargeResult
	for _, grant := range grants {
		result := c.charge(ctx, tool, grant)
		if !result.usedUp {
			return result
		}
		if !soonest.usedUp || result.retryAfter < soonest.retryAfter {
			soonest = result
		}
	}
	return soonest
}

// charge takes a place in flight and a call from the rate limit, or neither.
func (c *charger) charge(ctx context.Context, tool string, grant rego.Grant) chargeResult {
	key := ratelimit.Key{
		Tenant:  c.caller.Tenant,
		Subject: c.caller.Subject,
		Context: c.caller.Context,
		Pattern: grant.ToolPattern,
		Rank:    grant.Rank,
	}
	var giveBack func()
	if c.enforcer != nil && grant.MaxConcurrent != 0 && !slices.Contains(c.reserved, key) {
		var err error
		giveBack, err = c.enforcer.Reserve(ctx, key, grant.MaxConcurrent)
		if err != nil {
			return chargeResult{err: fmt.Errorf("max_concurrent: %w", err)}
		}
		if giveBack == nil {
			refusal := seal.Errorf(seal.RateLimitExceeded, "max_concurrent",
				"too many calls of tool %s are in flight; try again when one has ended", seal.Quote(tool))
			return chargeResult{rule: grant.Rule, err: refusal, retryAfter: time.Second, usedUp: true}
		}
	}
	result := c.takeFromRateLimit(ctx, key, tool, grant)
	if result.err != nil {
		if giveBack != nil {
			giveBack()
		}
		return result
	}
	if giveBack != nil {
		c.reserved = append(c.reserved, key)
	}
	c.obligations.MaxResponseSize = tighter(c.obligations.MaxResponseSize, grant.MaxResponseSize)
	c.obligations.MaxConcurrent = tighter(c.obligations.MaxConcurrent, grant.MaxConcurrent)
	return result
}

func (c *charger) takeFromRateLimit(ctx context.Context, key ratelimit.Key, tool string, grant rego.Grant) chargeResult {
	if grant.RateLimit == nil {
		return chargeResult{rule: grant.Rule}
	}
	limit := ratelimit.Limit{Calls: grant.RateLimit.Calls, Per: time.Duration(grant.RateLimit.PerSeconds) * time.Second}
	taken, err := c.limits.Take(ctx, key, limit)
	if err != nil {
		return chargeResult{err: fmt.Errorf("rate limit: %w", err)}
	}
	if taken.OK {
		return chargeResult{rule: grant.Rule}
	}
	refusal := seal.Errorf(seal.RateLimitExceeded, "rate_limit",
		"the rate limit for tool %s is used up; try again in %d s", seal.Quote(tool), wholeSeconds(taken.RetryAfter))
	return chargeResult{rule: grant.Rule, err: refusal, retryAfter: taken.RetryAfter, usedUp: true}
}

// tighter returns the smaller of two limits, where zero is no limit.
func tighter[N int | int64](a, b N) N {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}
