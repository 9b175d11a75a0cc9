# METADATA
# title: Path allowlists
# description: Holds the paths of a call against a capability's path_allowlist.
package seal.authz.paths

import data.seal.authz.match

# METADATA
# description: Every path is readable and covered, and an `fs.*` tool names one.
allowed(entries) if {
	input.call.paths[0]
	not "path" in input.call.unreadable

	every path in input.call.paths {
		_covered(entries, path)
	}
} else if {
	input.call.paths == []
	not "path" in input.call.unreadable
	not startswith(lower(input.call.tool), "fs.")
}

# METADATA
# description: Why the paths do not satisfy the entries.
refusal(entries) := {"code": 2002, "reason": "path_unreadable"} if {
	"path" in input.call.unreadable
} else := {"code": 2002, "reason": "path_not_allowed", "resource": outside[0]} if {
	outside := [path | some path in input.call.paths; not _covered(entries, path)]
} else := {"code": 2002, "reason": "path_missing"}

_covered(entries, path) if {
	some entry in entries
	match.path(entry, path)
} else if {
	some alias in input.call.aliases.exact[path]
	some entry in entries
	match.path(entry, alias)
}
