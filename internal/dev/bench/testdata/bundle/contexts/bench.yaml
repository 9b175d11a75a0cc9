name: bench
description: A typical coding agent, without a rate limit.
deny_list: [fs.delete, "net.*", "fs.*:/workspace/secrets/*"]
capabilities:
  - tool_pattern: fs.read
    path_allowlist: [/workspace, /usr/share/doc, /srv/*/public]
  - tool_pattern: fs.write
    path_allowlist: [/workspace]
  - tool_pattern: web.fetch
    domain_allowlist: [docs.example, "*.wiki.example", packages.example]
  - tool_pattern: web.search
  - tool_pattern: cmd.run
    command_allowlist: [git, ls, wc, npm test]
