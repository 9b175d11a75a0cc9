package rego

import (
	"cmp"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

const reasonHeld = "held"

// heldBy turns a grant into the hold of these capabilities, of which there is at least one.
func heldBy(granted Verdict, holding []Grant, part *resource.Part) Verdict {
	held := granted
	held.Held = true
	held.Rule = holding[0].Rule
	held.Denial = seal.Errorf(seal.ToolNotAllowed, reasonHeld, "this call needs a person's approval; send it again once it has that")
	for _, capability := range holding {
		held.Holds = append(held.Holds, "the capability "+capability.ToolPattern+" requires approval"+forPart(part))
	}
	held.Holds = distinct(held.Holds)
	if part != nil {
		held.Denial = heldBecause(held.Holds[0])
	}
	return held
}

// heldInstead turns a denial into a hold for the same cause. The rule stays if it is a deny entry.
func heldInstead(denied Verdict, context *Context, byEntry bool) Verdict {
	cause := denied.Denial.Message
	held := Verdict{Held: true, Holds: []string{cause}, Denial: heldBecause(cause), Rule: denied.Rule}
	if !byEntry {
		held.Rule = ruleAt("otherwise: hold", context.Position)
	}
	return held
}

func heldBecause(cause string) *seal.Error {
	return seal.Errorf(seal.ToolNotAllowed, reasonHeld, "this call needs a person's approval: %s", cause)
}

// joined is data.seal.authz.verdict for a call that its context grants or holds.
// An approver has to see all that an approval would lift, so the holds of both add up.
func joined(byContext, byRules Verdict) Verdict {
	if byRules.Denial == nil {
		return byContext
	}
	if byRules.Held {
		byRules.Holds = distinct(append(byRules.Holds, byContext.Holds...))
		byRules.Grants = byContext.Grants
		byRules.OtherGrants = byContext.OtherGrants
	}
	return byRules
}

// distinct sorts the list in place and drops its repeats.
func distinct[T cmp.Ordered](list []T) []T {
	slices.Sort(list)
	return slices.Compact(list)
}
