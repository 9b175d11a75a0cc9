# METADATA
# title: Deny list
# description: |
#   An entry is a tool pattern, or a tool pattern, a colon and a resource. Denials
#   match broadly: without regard to case, and in every way an entry can be read.
package seal.authz.denylist

import data.seal.authz.broad
import data.seal.authz.match

# METADATA
# description: |
#   The denial by the first entry that matches or, failing that, by one that
#   needs a resource which cannot be read. Undefined when the list has no objection.
refusal := {"allow": false, "code": 2001, "reason": "deny_list", "entry": matches[0]} if {
	matches := [index |
		some index, entry in input.context.deny_list
		broad.tool(entry)
	]
} else := _by_resource if {
	_by_resource
} else := blind[0] if {
	blind := [{"allow": false, "code": code, "reason": $"{kind}_unreadable", "entry": index} |
		some [kind, code] in [["path", 2002], ["command", 2003], ["url", 2004]]
		kind in input.call.unreadable
		some [index, target] in _targets
		_needs(target, kind)
	]
}

# METADATA
# description: The decision on what a call only might do, to which nothing but an entry's resource objects.
# scope: document
default on_possible := {"allow": true, "capabilities": []}

on_possible := _by_resource if {
	match.part.basis == "named"
} else := object.union(_by_resource, {"reason": "deny_list_below"})

_by_resource := {"allow": false, "code": 2001, "reason": "deny_list", "entry": entry, "resource": culprit} if {
	[entry, culprit] := [[index, resource] |
		some [index, target] in _targets
		some resource in _denied(target)
	][0]
}

# A tool's name may hold colons, so each colon may be the one before the resource.
_targets := [[index, target] |
	some index, entry in input.context.deny_list
	some colon in indexof_n(entry, ":")
	broad.tool(substring(entry, 0, colon))
	target := broad.folded(substring(entry, colon + 1, -1))
	target != ""
]

_denied(target) := broad.paths(target) if {
	_is_path(target)
} else := array.flatten([_denied_commands(target), broad.hosts(target), broad.segments(target)])

_denied_commands(target) := [argv[0] |
	words := split(target, " ")
	some argv in input.call.commands
	broad.command(words, argv)
]

_needs(target, "path") if _is_path(target)

_needs(_, "path") if {
	some path in broad.written_paths
	regex.match(`(?i)\x00|\\|%2e|%2f|%5c`, path)
}

_needs(target, kind) if {
	kind != "path"
	not _is_path(target)
}

_is_path(target) if regex.match(`^(?:/|\$\{(?:workspace|home|bundle|state)\}(?:/|$))`, target)
