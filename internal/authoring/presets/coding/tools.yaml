# The agents' own tools touch nothing, whatever their arguments are called.
- {tool: "agent.*", paths: [], urls: [], commands: []}
