name: code-assistant
description: Edits one checkout, runs its tests and reads documentation. Cannot push.

deny_list:
  - "fs.*:*.env"
  # A hook or a setting written here would run with the next git command.
  - "fs.write:/workspace/.git/*"

capabilities:
  - tool_pattern: fs.*
    path_allowlist: [/workspace]

  # Tests run whatever code the agent wrote, so the tool behind cmd.run still needs a sandbox.
  - tool_pattern: cmd.run
    command_allowlist:
      - git status
      # The -- ends the options, of which --output would write to any file. git diff can read any file even so.
      - git log --
      - go build
      - go test
      - npm test
      - ls
      - wc
    rate_limit: {calls: 120, per_seconds: 60}

  - tool_pattern: web.fetch
    domain_allowlist: [go.dev, developer.mozilla.org]
