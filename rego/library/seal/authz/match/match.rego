# METADATA
# title: Patterns
# description: How one pattern of a SecurityContext covers one tool, path, host or command.
package seal.authz.match

# METADATA
# description: |
#   The call, for reading the fields that it has only while it is one of another
#   call's effects. The input's schema lists those under input.call.effects.
part := object.get(input, "call", {})

# METADATA
# description: A star is any run of characters, and case counts.
tool(pattern, name) if {
	startswith(name, trim_suffix(pattern, "*"))
	endswith(pattern, "*")
} else if {
	pattern == name
} else if {
	regex.match(concat("", ["^", expression(pattern, ".*"), "$"]), name)
}

# METADATA
# description: |
#   An entry covers what it matches and all below that. A star stays within a
#   segment, and `**/` is zero or more segments.
path(entry, name) if {
	startswith(concat("", [name, "/"]), concat("", [entry, "/"]))
} else if {
	regex.match(path_expression(entry), folder(name))
}

# METADATA
# description: The regular expression for a path entry, to match against `folder(path)`.
path_expression(entry) := concat("", ["^", expression(any_depth, "[^/]*")]) if {
	below := regex.replace(folder(entry), `/\*\*/$`, "/*/")
	any_depth := replace(below, "/**/", `/\E(?:[^/]+/){0,}\Q`)
}

# METADATA
# description: The path with one slash at its end.
folder(name) := concat("", [trim_suffix(name, "/"), "/"])

# METADATA
# description: |
#   `example.com` covers itself and its subdomains, `*.example.com` only the
#   subdomains, and `*` any host. It also serves for host:port on both sides.
host(entry, name) if {
	endswith(concat("", [".", name]), concat("", [".", entry]))
} else if {
	startswith(entry, "*.")
	endswith(name, trim_prefix(entry, "*"))
} else if {
	entry == "*"
}

# METADATA
# description: An entry covers every argument vector that starts with its words.
command(entry, argv) if {
	words := split(entry, " ")
	array.slice(argv, 0, count(words)) == words
}

# METADATA
# description: |
#   The pattern as a regular expression in which only the star is special.
#   No pattern holds a backslash, so none can end the quoting early.
expression(pattern, star) := concat("", [`\Q`, replace(pattern, "*", concat("", [`\E`, star, `\Q`])), `\E`])
