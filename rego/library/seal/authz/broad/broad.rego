# METADATA
# title: Broad matching
# description: |
#   How a restriction, which is a deny entry or a hold, finds a call's resources:
#   without regard to case, or to how Unicode spells a letter. Rego cannot
#   normalize text, so input.folded supplies that form of all that is not ASCII.
package seal.authz.broad

import data.seal.authz.domains
import data.seal.authz.match

# METADATA
# description: An entry's text in the form that the other functions here take.
folded(entry) := text if {
	text := input.folded.entries[entry]
} else := entry

# METADATA
# description: The pattern matches the name of the call's tool.
tool(pattern) if match.tool(lower(pattern), lower(input.call.tool))

# METADATA
# description: |
#   The call's paths at or below the entry. A trailing star covers the folder
#   too: moving it would move all that it holds. An entry whose folder has no
#   value covers every path.
paths(entry) := input.call.paths if {
	split(entry, "/")[0] in input.call.aliases.unset
} else := [path |
	pattern := concat("", ["(?i)", match.path_expression(regex.replace(entry, `/\*\*?$`, ""))])
	some path in input.call.paths
	some name in array.concat([_resource(path)], object.get(input.call, ["aliases", "broad", path], []))
	regex.match(pattern, match.folder(name))
]

# METADATA
# description: The call's paths, as they were written, that have the entry's segments anywhere.
segments(entry) := [path |
	spaced := replace(trim_suffix(entry, "/"), "/", `/\E(?:\.?/){0,}\Q`)
	pattern := $`(?i)(?:^|/){match.expression(spaced, "[^/]*")}(?:/|$)`
	some path in written_paths
	regex.match(pattern, _resource(path))
]

# METADATA
# description: The call's paths as they were written, unreadable ones included.
written_paths := object.get(input.call, "written_paths", input.call.paths)

# METADATA
# description: The call's hosts that the entry names, with their subdomains.
hosts(entry) := [host |
	pattern := $`(?i)(?:^|\.){match.expression(entry, ".*")}$`
	some host in input.call.hosts
	some name in _host_names(host)
	regex.match(pattern, name)
]

# METADATA
# description: |
#   The argument vector starts with these words. Its program is known by its base
#   name. An inspected run may also have the options in any order and spelling,
#   and other operands between those of the words.
command(words, argv) if {
	_starts_with(words, argv)
} else if {
	_starts_with(words, match.part.words)
} else if {
	_starts_with([words[0]], match.part.words)

	# No word holds a NUL, so one can end each.
	operands := concat("\u0000", array.concat([_resource(operand) | some operand in match.part.operands], [""]))
	wanted := [$`{match.expression(word, _any_text)}\x00` | some i, word in words; i > 0; not _has_option(word)]
	start := {true: "", false: _any_operands}[match.part.has_subcommand]
	regex.match($"(?i)^{start}{concat(_any_operands, wanted)}", operands)
}

_any_text := `[^\x00]*`

_any_operands := `(?:[^\x00]*\x00)*`

_starts_with(words, argv) if {
	every position, word in words {
		regex.match(_word_pattern(position, word), _resource(argv[position]))
	}
}

_has_option(word) if {
	startswith(word, "-")
	some option in match.part.options
	regex.match(_word_pattern(1, word), _resource(option))
} else if {
	regex.match(`^-[A-Za-z0-9]+$`, word)
	every letter in split(trim_prefix(word, "-"), "") {
		concat("", ["-", letter]) in match.part.options
	}
}

_word_pattern(position, word) := $`(?i)(?:^|/){match.expression(word, "[^/]*")}$` if {
	position == 0
} else := $`(?is)^{match.expression(word, ".*")}$`

_resource(written) := text if {
	text := input.folded.resources[written]
} else := written

_host_names(host) := array.concat(spellings, authorities) if {
	spellings := array.concat([host], [name | name := input.folded.hosts[host]])
	authorities := [domains.authority(name, port) | some name in spellings; some port in input.call.ports[host]]
}
