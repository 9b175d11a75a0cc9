# METADATA
# title: Flow
# description: |
#   Once a session has read untrusted text, a context with `flow` holds or denies
#   each call that is not a read, unless someone trusted named where it goes.
#   pdp lists the call, or each part of a command, in input.call.flow.
package seal.authz.flow

# METADATA
# description: An allow, or the hold or denial of the first part that does not pass.
# scope: document
default verdict := {"allow": true}

verdict := {"allow": false, "code": 2000, "reason": _reason, "flow_part": min(_stopped)} if {
	input.context.flow
	"untrusted" in input.session.labels
}

default _reason := "untrusted_flow"

_reason := "held" if input.context.flow.after_untrusted == "hold"

_stopped contains index if {
	some index, part in input.call.flow
	not _passes(part)
}

_passes(part) if part.effect == "read"

_passes(part) if {
	input.context.flow.vouching == true
	part.has_target == true
	part.unvouched == []
}
