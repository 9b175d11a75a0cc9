# METADATA
# title: Command allowlists
# description: Holds the commands of a call against a capability's command_allowlist and subcommand_allowlist.
package seal.authz.commands

import data.seal.authz.match

# METADATA
# description: The capability has either list.
constrained(capability) if {
	capability.command_allowlist != null
} else if {
	capability.subcommand_allowlist != null
}

# METADATA
# description: Every command is readable and passes both lists, and a `cmd.*` tool names one. A builtin needs no entry.
allowed(capability) if {
	match.part.builtin
} else if {
	not "command" in input.call.unreadable
	not _missing

	every argv in input.call.commands {
		_command_listed(capability, argv)
		_subcommand_listed(capability, argv)
	}
}

# METADATA
# description: Why the commands do not satisfy the capability.
refusal(capability) := {"code": 2003, "reason": "command_unreadable"} if {
	"command" in input.call.unreadable
} else := {"code": 2003, "reason": "command_not_allowed", "resource": outside[0]} if {
	outside := [_leading_words(argv) | some argv in input.call.commands; not _command_listed(capability, argv)]
} else := {"code": 2003, "reason": "subcommand_not_allowed", "resource": outside[0]} if {
	outside := [_leading_words(argv) | some argv in input.call.commands; not _subcommand_listed(capability, argv)]
} else := {"code": 2003, "reason": "command_missing"}

_missing if {
	input.call.commands == []
	startswith(lower(input.call.tool), "cmd.")
}

_command_listed(capability, argv) if {
	some entry in capability.command_allowlist
	match.command(entry, argv)
} else if {
	object.get(capability, "command_allowlist", null) == null
} else if {
	some name in match.part.program_names
	some entry in capability.command_allowlist
	match.command(entry, array.concat([name], array.slice(argv, 1, count(argv))))
}

_subcommand_listed(capability, argv) if {
	object.get(capability, "subcommand_allowlist", null) == null
} else if {
	is_array(capability.subcommand_allowlist)
	argv[1] in capability.subcommand_allowlist
} else if {
	argv[1] in capability.subcommand_allowlist[argv[0]]
} else if {
	capability.subcommand_allowlist[argv[0]] == []
}

_leading_words(argv) := concat(" ", array.slice(argv, 0, 2))
