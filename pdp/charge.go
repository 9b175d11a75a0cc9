package pdp

import (
	"context"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/toolcall"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// charge applies the limits of a call and of each answer that it carries. The answers come first, so
// that their refusal takes nothing from the tool's limit.
func (p *Point) charge(ctx context.Context, a *attempt, grants []rego.Grant) error {
	d := &a.decision
	if wait := p.node.AuditLog.Overdrawn(d.Caller.Tenant, d.Caller.Subject); wait > 0 {
		d.RetryAfter = wait
		return seal.Errorf(seal.RateLimitExceeded, "audit_share",
			"this subject's allowed calls have used up their share of the audit log; try again in %d s", wholeSeconds(wait))
	}
	rule := d.Rule
	for _, granting := range a.answerGrants {
		if err := p.chargeOne(ctx, a, toolcall.ResponseTool, granting); err != nil {
			return err
		}
	}
	d.Rule = rule
	return p.chargeOne(ctx, a, d.Tool, grants)
}

// chargeOne takes one call from the first granting capability that has room, and adopts its obligations.
func (p *Point) chargeOne(ctx context.Context, a *attempt, tool string, grants []rego.Grant) error {
	d := &a.decision
	var soonest *seal.Error
	for _, grant := range grants {
		wait, refusal, err := p.take(ctx, a, tool, grant)
		if err != nil {
			return err
		}
		if refusal == nil {
			d.Rule, d.RetryAfter = grant.Rule, 0
			d.Obligations = Obligations{
				MaxResponseSize: tighter(d.Obligations.MaxResponseSize, grant.MaxResponseSize),
				MaxConcurrent:   tighter(d.Obligations.MaxConcurrent, grant.MaxConcurrent),
			}
			return nil
		}
		if soonest == nil || wait < d.RetryAfter {
			soonest, d.Rule, d.RetryAfter = refusal, grant.Rule, wait
		}
	}
	if soonest != nil {
		return soonest
	}
	return nil
}

// tighter returns the smaller of two limits, where zero is no limit.
func tighter[N int | int64](a, b N) N {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// take charges one capability, or nothing, and then says how long to wait.
func (p *Point) take(ctx context.Context, a *attempt, tool string, grant rego.Grant) (wait time.Duration, refusal *seal.Error, err error) {
	d := &a.decision
	key := ratelimit.Key{
		Tenant: d.Caller.Tenant, Subject: d.Caller.Subject, Context: d.Caller.Context,
		Pattern: grant.ToolPattern, Rank: grant.Rank,
	}
	undo, free, err := a.reserve(ctx, key, grant.MaxConcurrent)
	switch {
	case err != nil:
		return 0, nil, err
	case !free:
		return time.Second, seal.Errorf(seal.RateLimitExceeded, "max_concurrent",
			"too many calls of tool %s are in flight; try again when one has ended", seal.Quote(tool)), nil
	case grant.RateLimit == nil:
		return 0, nil, nil
	}
	limit := ratelimit.Limit{Calls: grant.RateLimit.Calls, Per: time.Duration(grant.RateLimit.PerSeconds) * time.Second}
	result, err := p.node.Limits.Take(ctx, key, limit)
	if err == nil && result.OK {
		return 0, nil, nil
	}
	undo()
	if err != nil {
		return 0, nil, fmt.Errorf("rate limit: %w", err)
	}
	return result.RetryAfter, seal.Errorf(seal.RateLimitExceeded, "rate_limit", "the rate limit for tool %s is used up; try again in %d s",
		seal.Quote(tool), wholeSeconds(result.RetryAfter)), nil
}
