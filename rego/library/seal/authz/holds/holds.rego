# METADATA
# title: Holds
# description: |
#   A capability with require_approval holds a call when any of its lists names
#   any of the call's resources, matching as broadly as a deny entry does. So nothing
#   that a caller adds to a call, and no other spelling, lifts the hold.
package seal.authz.holds

import data.seal.authz.broad
import data.seal.authz.commands
import data.seal.authz.domains
import data.seal.authz.match

# METADATA
# description: The indexes of the capabilities that hold a call, given those that grant it.
holding(granting) := [index |
	some index, capability in input.context.capabilities
	_holds(index, capability, granting)
]

# Every capability of the tool grants a builtin, which says nothing of its lists.
_holds(index, capability, granting) if {
	index in granting
	some risk in capability.require_approval_for
	risk in match.part.risks
} else if {
	capability.require_approval == true
	index in granting
	not match.part.builtin
} else if {
	capability.require_approval == true
	broad.tool(capability.tool_pattern)
	_touched(capability, _limited(capability))
}

_touched(_, kinds) if count(kinds) == 0

_touched(capability, kinds) if {
	some kind in kinds
	not _only_says_where(kind, kinds)
	_names(capability, kind)
}

# Beside a list of commands, the folder in which a command runs holds nothing by
# itself. Otherwise a hold on `git push` in the workspace would hold `ls` too.
_only_says_where("path", kinds) if {
	"command" in kinds
	startswith(lower(input.call.tool), "cmd.")
}

_limited(capability) := {kind | some kind in ["path", "command", "url"]; _limits(capability, kind)}

_limits(capability, "path") if capability.path_allowlist != null

_limits(capability, "command") if commands.constrained(capability)

_limits(capability, "url") if capability.domain_allowlist != null

_names(capability, "path") if {
	some entry in capability.path_allowlist
	_names_path(entry)
}

_names(capability, "url") if {
	some entry in capability.domain_allowlist
	_names_host(entry)
}

# A search may reach any host, unless it is a search of the files or commands that the capability lists.
_names(capability, "url") if {
	domains.searches
	not _searches_locally(capability)
}

_names(capability, "command") if {
	"command" in input.call.unreadable
	_programs(capability)[0]
	_subcommands(capability)[0]
}

_names(capability, "command") if {
	programs := _programs(capability)
	subcommands := _subcommands(capability)

	some argv in input.call.commands
	_starts_with_any(programs, argv)
	_starts_with_any(subcommands, argv)
}

_searches_locally(capability) if {
	some prefix, kind in {"fs.": "path", "cmd.": "command"}
	startswith(lower(input.call.tool), prefix)
	_limits(capability, kind)
}

_names_path(entry) if {
	"path" in input.call.unreadable
} else if {
	broad.paths(broad.folded(entry))[0]
}

_names_host(entry) if {
	"url" in input.call.unreadable
} else if {
	broad.hosts(entry)[0]
}

_starts_with_any(prefixes, argv) if {
	some words in prefixes
	broad.command(words, argv)
}

# Each list becomes the leading words that pass it. No words pass every command.
_programs(capability) := [_words([entry]) | some entry in capability.command_allowlist] if {
	capability.command_allowlist != null
} else := [[]]

_subcommands(capability) := [_words(["*", word]) | some word in capability.subcommand_allowlist] if {
	is_array(capability.subcommand_allowlist)
} else := array.concat(whole, listed) if {
	is_object(capability.subcommand_allowlist)
	whole := [_words([program]) | some program, [] in capability.subcommand_allowlist]
	listed := [_words([program, word]) | some program, list in capability.subcommand_allowlist; some word in list]
} else := [[]]

# The program loses its folder. A pattern cannot hold a backslash, so a star stands for it.
_words(entries) := split(replace(regex.replace(text, `^[^ ]*/`, ""), `\`, "*"), " ") if {
	text := concat(" ", [broad.folded(entry) | some entry in entries])
}
