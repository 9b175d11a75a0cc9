# METADATA
# title: SEAL authorization
# description: |
#   Judges one call against one SecurityContext: the deny list first, then the
#   session's tool patterns, then the capabilities. The bundle's own rules, in
#   seal.rules and below, run afterwards and can only take an allow away.
package seal.authz

import data.seal.authz.capabilities
import data.seal.authz.denylist
import data.seal.authz.flow
import data.seal.authz.holds
import data.seal.authz.match
import data.seal.authz.objections

# METADATA
# description: |
#   The final verdict: the call goes through when `allow` is true, and otherwise
#   there are a code and a reason. It joins two halves, which pdp evaluates one
#   after the other so that it can remember the first: `with_flow`, and
#   `objections.verdict`. pdp writes seal.authz.authored into each bundle that it
#   builds or exports. Without that package, no call is allowed.
# scope: document
# entrypoint: true
default verdict := {"allow": false, "code": 3002, "reason": "evaluation_error"}

verdict := with_flow if {
	with_flow.reason != "held"
} else := _by_rules if {
	_by_rules.reason != "held"
} else := _by_rules if {
	_by_rules.reason == "held"
	_valid_labels
} else := with_flow if {
	_by_rules.allow
	_valid_labels
}

# METADATA
# description: The verdict of the caller's context, with what its flow says of the session's memory.
with_flow := by_context if {
	by_context.reason != "held"
} else := flow.verdict if {
	flow.verdict.reason
} else := by_context

# METADATA
# description: The verdict of the caller's context alone, which is `decision` with tenants, parts and holds.
by_context := {"allow": false, "code": 3001, "reason": "unknown_context"} if {
	input.context.tenant_id != ""
	not _own_tenant
} else := min(_ranked)[2] if {
	input.call.effects[0]
} else := _by_call

# Each part of a call is judged as a call of its own, and the first of the gravest answers stands.
_ranked := [[rank, index, object.union(answer, {"part": index})] |
	some index, part in array.concat(input.call.effects, object.get(input.call, "possible_effects", []))

	# regal ignore:with-outside-test-context
	answer := _by_call with input.call as part
	rank := object.get({"deny_list": 0, "session_patterns": 0, "held": 2, "": 3}, object.get(answer, "reason", ""), 1)
]

_by_call := object.union(decision, {"allow": false, "code": 2000, "reason": "held", "holding": _holding}) if {
	needs_approval
} else := object.union(decision, {"code": 2000, "reason": "held", "instead": decision.reason}) if {
	_holds_instead
	decision.reason != "deny_list"
	not _outside_session
} else := decision

_holds_instead if input.context.otherwise == "hold"

_holds_instead if match.part.basis in {"found", "too_many"}

# METADATA
# description: |
#   What the deny list and the capabilities say, which is not yet a verdict.
#   An allow lists the indexes of the capabilities that grant the call. A denial
#   has a code and a reason, and may name the deny entry or the capability, by
#   index, and the resource at fault.
# scope: document
# entrypoint: true
default decision := {"allow": false, "code": 2006, "reason": "no_capability"}

decision := denylist.on_possible if {
	match.part.basis
} else := refusal if {
	input.context.deny_list[0]
	refusal := denylist.refusal
} else := {"allow": true, "capabilities": []} if {
	input.call.method == input.call.tool
	_housekeeping
} else := {"allow": false, "code": 2000, "reason": "session_patterns"} if {
	_outside_session
} else := {"allow": true, "capabilities": granting} if {
	granting := capabilities.granting
	granting[0]
} else := capabilities.refusals[0]

# METADATA
# description: An allow stands only with a person's approval, since a capability requires one for a part of the call.
needs_approval if _holding[0]

_holding := holds.holding(decision.capabilities) if decision.capabilities[0]

_own_tenant if input.caller.tenant == input.context.tenant_id

# regal ignore:unresolved-reference
_authored := data.seal.authz.authored

_by_rules := objections.verdict(_authored.denials, _authored.holds)

_valid_labels if objections.valid_labels(_authored.risk_score, _authored.signal_categories, _authored.taint_tags)

_housekeeping if input.call.method in {"initialize", "ping", "server/discover", "tools/list"}

_housekeeping if startswith(input.call.method, "notifications/")

_outside_session if {
	input.caller.tool_patterns[0]
	not _session_permits
}

_session_permits if {
	some pattern in input.caller.tool_patterns
	match.tool(pattern, object.get(input.call, "origin", input.call.tool))
}
