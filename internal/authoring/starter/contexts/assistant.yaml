# yaml-language-server: $schema=../schemas/context.json
name: assistant
description: Works in one folder, reads documentation and refunds small payments.

# The deny list wins over every capability.
deny_list:
  - fs.delete
  - "fs.*:*.env"

# A call needs one capability that matches its tool and whose allowlists all hold.
capabilities:
  - tool_pattern: fs.*
    path_allowlist: [/workspace]

  - tool_pattern: cmd.run
    command_allowlist: [git status, ls]

  - tool_pattern: web.fetch
    domain_allowlist: [go.dev]
    rate_limit: {calls: 30, per_seconds: 60}

  # seal/rules/refunds/refunds.rego limits the amount.
  - tool_pattern: pay.refund
