# What each tool does, and whether a stranger may have written its results. A tool that is not here, such as an MCP
# server's, is taken for the worst: its results are untrusted, and after untrusted text a person is asked about it.
# An MCP tool that only reads can be let through with an entry such as {tool: docs.search, effect: read}.

# Work on this machine goes on after untrusted text. Each file and host that a command touches is judged as its own tool.
- {tool: fs.read, effect: read, returns: []}
- {tool: fs.write, effect: write, targets: [], returns: []}
- {tool: cmd.run, effect: write, targets: [], returns: []}
- {tool: cmd.eval, effect: irreversible, returns: []}

# An address can carry data out, and what has left cannot be called back. So only the user's prompt vouches for one.
- {tool: web.fetch, effect: irreversible, targets: [url, urls], returns: [untrusted]}
- {tool: web.search, effect: irreversible, returns: [untrusted]}
- {tool: web.send, effect: irreversible, returns: [untrusted]}

# The agents' own ways to an MCP server's resources.
- {tool: "agent.*Mcp*", effect: irreversible, returns: [untrusted], paths: [], urls: [], commands: []}
- {tool: "agent.*mcp*", effect: irreversible, returns: [untrusted], paths: [], urls: [], commands: []}

# The agents' other tools touch nothing, whatever their arguments are called.
- {tool: "agent.*", effect: read, returns: [], paths: [], urls: [], commands: []}
