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
#   too: moving it would move all that it holds.
paths(entry) := [path |
	pattern := concat("", ["(?i)", match.path_expression(regex.replace(entry, `/\*\*?$`, ""))])
	some path in input.call.paths
	regex.match(pattern, match.folder(_resource(path)))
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
# description: The argument vector starts with these words. Its program is known by its base name.
command(words, argv) if {
	every position, word in words {
		regex.match(_word_pattern(position, word), _resource(argv[position]))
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
