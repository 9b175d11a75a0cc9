# METADATA
# title: Capabilities
# description: Finds the capabilities that grant a call, and says why the others do not.
package seal.authz.capabilities

import data.seal.authz.commands
import data.seal.authz.domains
import data.seal.authz.match
import data.seal.authz.paths

# METADATA
# description: The indexes of the capabilities that match the tool and whose allowlists all hold.
granting := [index |
	some index, capability in input.context.capabilities
	match.tool(capability.tool_pattern, input.call.tool)
	_obstacle(capability) == "none"
]

# METADATA
# description: A denial for each capability that matches the tool and does not grant, in order.
refusals := [object.union(refusal, {"allow": false, "capability": index}) |
	some index, capability in input.context.capabilities
	match.tool(capability.tool_pattern, input.call.tool)
	refusal := _refusal(_obstacle(capability), capability)
]

# The first allowlist that fails. Absence never satisfies one, so a call with no
# resource of any constrained kind fails the first that there is.
_obstacle(capability) := "command" if {
	match.part.origin
	"command" in input.call.unreadable
} else := "path" if {
	capability.path_allowlist != null
	not paths.allowed(capability.path_allowlist)
} else := "command" if {
	commands.constrained(capability)
	not commands.allowed(capability)
} else := "domain" if {
	capability.domain_allowlist != null
	not domains.allowed(capability.domain_allowlist)
} else := "none" if {
	_has_constrained_resource(capability)
} else := "path" if {
	capability.path_allowlist != null
} else := "command" if {
	commands.constrained(capability)
} else := "domain" if {
	capability.domain_allowlist != null
} else := "none"

_has_constrained_resource(capability) if {
	input.call.paths[0]
	capability.path_allowlist != null
} else if {
	input.call.commands[0]
	commands.constrained(capability)
} else if {
	input.call.hosts[0]
	capability.domain_allowlist != null
} else if {
	capability.domain_allowlist != null
	domains.searches
}

_refusal("path", capability) := paths.refusal(capability.path_allowlist)

_refusal("command", capability) := commands.refusal(capability)

_refusal("domain", capability) := domains.refusal(capability.domain_allowlist)
