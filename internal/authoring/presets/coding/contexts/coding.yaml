# yaml-language-server: $schema=../schemas/context.json
#
# A policy for a coding agent. Everyday work in the project passes, secrets and the guard's own switches are denied,
# and a person is asked about everything else. Edit it freely, then run `pdp check --strict` and `pdp test` on the folder.
#
# ${workspace} is the project's folder and ${home} the user's. `pdp hook` knows both, and also protects this bundle and
# its own state. `pdp eval` needs --workspace and --home.
name: coding
description: Everyday work in one project.

# What no capability grants, or what cannot be read, is held for a person instead of denied.
otherwise: hold

# Once the session has read from the web or an MCP server, a person is asked before anything leaves the machine.
# Editing and testing go on. tools.yaml says which tool is which.
flow: {after_untrusted: hold}

# Keys and passwords that turn up in a result, as in the lines that a search finds, are replaced with markers.
mask_secrets: true

# No approval lifts these. An entry that starts with no folder matches that name anywhere.
deny_list:
  # Secrets. The .env files are listed one by one, so that .env.example, .env.sample and .env.template stay readable.
  - "*:*.env"
  - "*:.env*.local"
  - "*:.env.dev"
  - "*:.env.development"
  - "*:.env.test"
  - "*:.env.testing"
  - "*:.env.ci"
  - "*:.env.qa"
  - "*:.env.stage"
  - "*:.env.staging"
  - "*:.env.preview"
  - "*:.env.prod"
  - "*:.env.production"
  - "*:.env.secret*"
  - "*:.env.keys"
  - "*:.env.ba*"
  - "*:.env.old"
  - "*:.envrc"
  - "*:*.pem"
  - "*:*.key"
  - "*:*.p12"
  - "*:*.pfx"
  - "*:*.jks"
  - "*:*.ppk"
  - "*:id_rsa"
  - "*:id_dsa"
  - "*:id_ecdsa"
  - "*:id_ed25519"
  - "*:.netrc"
  - "*:.pgpass"
  - "*:.pypirc"
  - "*:.git-credentials"
  - "*:${home}/.ssh"
  - "*:${home}/.gnupg"
  - "*:${home}/.aws"
  - "*:${home}/.azure"
  - "*:${home}/.kube"
  - "*:${home}/.config/gcloud"
  - "*:${home}/.config/gh"
  - "*:${home}/.docker/config.json"
  - "*:${home}/.npmrc"
  - "*:${home}/.cargo/credentials*"
  - "*:${home}/.gem/credentials"
  - "*:${home}/.m2/settings*.xml"
  - "*:${home}/.gradle/gradle.properties"
  - "*:${home}/.terraform.d/credentials*"
  - "*:${home}/.vault-token"
  - "*:${home}/Library/Keychains"
  - "*:${home}/.claude/.credentials.json"
  - "*:${home}/.codex/auth.json"
  - "*:${home}/.gemini/oauth_creds.json"
  - "*:/etc/*shadow*"
  - "*:/proc/*/environ"

  # Git runs its hooks, and programs that its configuration names. The entries with ${workspace} also keep the agent
  # from replacing the project's folder as a whole.
  - fs.write:.git/hooks
  - fs.write:.git/config*
  - fs.write:.git/commondir
  - fs.write:.git/modules/*/hooks
  - fs.write:.git/modules/*/config*
  - fs.write:${workspace}/.git/hooks
  - fs.write:${home}/.gitconfig
  - fs.write:${home}/.config/git

  # The history, which only git's own commands may change.
  - fs.write:.git/objects
  - fs.write:.git/refs
  - fs.write:.git/packed-refs

  # What a shell or the system runs at its next start.
  - fs.write:${home}/.bash*
  - fs.write:${home}/.zsh*
  - fs.write:${home}/.*profile
  - fs.write:${home}/.zlog*
  - fs.write:${home}/.config/fish
  - fs.write:${home}/.config/autostart
  - fs.write:${home}/.config/systemd
  - fs.write:${home}/Library/LaunchAgents

  # The agents' settings, in the project and in the home folder. They could switch the hook off.
  - fs.write:.mcp.json
  - fs.write:.claude.json
  - fs.write:.claude/*settings*.json
  - fs.write:.claude/hooks
  - fs.write:.claude/plugins
  - fs.write:.claude/shell-snapshots
  - fs.write:.claude/session-env
  - fs.write:.codex/*config.toml
  - fs.write:.codex/hooks*
  - fs.write:.codex/rules
  - fs.write:.codex/plugins
  - fs.write:.codex/shell_snapshots
  - fs.write:.gemini/settings.json
  - fs.write:.gemini/trusted*.json
  - fs.write:.gemini/hooks
  - fs.write:.gemini/extensions
  - fs.write:.gemini/policies
  - fs.write:.github/hooks
  - fs.write:.github/mcp.json
  - fs.write:.github/copilot/settings*.json
  - fs.write:.copilot/settings.json
  - fs.write:.copilot/*config.json
  - fs.write:.copilot/hooks
  - fs.write:.copilot/installed-plugins
  - fs.write:.copilot/pkg
  - fs.write:${home}/.cache/copilot

  # The agent must not answer its own holds, or move the hook.
  - cmd.run:pdp approvals
  - cmd.run:pdp hook

capabilities:
  - tool_pattern: fs.*
    description: The project, the temporary folders, and the agents' plans and notes.
    path_allowlist:
      - ${workspace}
      - /tmp
      - /private/tmp
      - /var/folders/*/*/T
      - /private/var/folders/*/*/T
      - ${home}/.claude/projects/*/memory
      - ${home}/.claude/plans
      - ${home}/.gemini/tmp
      - ${home}/.copilot/session-state

  - tool_pattern: fs.read
    description: System and toolchain folders, and the agents' skills.
    path_allowlist:
      - /usr
      - /bin
      - /sbin
      - /lib
      - /lib64
      - /opt
      - /nix/store
      - /Library/Developer
      - /Library/Frameworks
      - /Library/Java
      - /etc/os-release
      - /etc/hosts
      - /etc/alternatives
      - /proc/cpuinfo
      - /proc/meminfo
      - /proc/version
      - ${home}/go/pkg/mod
      - ${home}/go/bin
      - ${home}/.cargo/registry
      - ${home}/.cargo/bin
      - ${home}/.rustup
      - ${home}/.nvm/versions
      - ${home}/.pyenv/versions
      - ${home}/.local/bin
      - ${home}/.local/lib
      - ${home}/.local/share/uv/python
      - ${home}/.m2/repository
      - ${home}/.gradle/caches
      - ${home}/.claude/skills
      - ${home}/.codex/skills

  - tool_pattern: cmd.run
    description: Everyday programs, and the project's own scripts.
    # Each file and host that a command touches is judged too, by the other capabilities. So `git push` and
    # `npm publish` are held as web.send, and `python -c` as cmd.eval, since nothing grants those tools.
    inspect_commands: true
    # Throwing work away, printing credentials, running fresh downloads and changing the system need a person.
    # Add `installs` to be asked about each new package too.
    require_approval_for: [discards, reveals, runs-download, system]
    # The shell's builtins, such as cd, echo and test, need no entry.
    command_allowlist: [
      # Any program or script in the project.
      "${workspace}",
      # Shells, and programs that run another, which is judged in its turn.
      bash, sh, zsh, dash, env, timeout, nice, nohup, stdbuf, time, xargs,
      # Files.
      ls, tree, stat, du, df, realpath, readlink, file, find, fd, mkdir, rmdir, touch, mktemp, rm, cp, mv, ln, chmod, tee,
      truncate, split, tar, zip, unzip, gzip, gunzip, bzip2, xz, zstd, patch, apply_patch,
      # Text.
      cat, zcat, tac, less, more, head, tail, nl, wc, cut, paste, comm, join, fold, fmt, expand, column, rev, tr, sort, shuf,
      uniq, cmp, diff, grep, egrep, fgrep, rg, sed, awk, gawk, jq, strings, od, hexdump, xxd, base64, iconv, md5sum, sha1sum,
      sha256sum, sha512sum, shasum,
      # Small tools.
      echo, printf, "true", "false", test, pwd, seq, expr, sleep, "yes", basename, dirname, date, uname, whoami, id, hostname,
      nproc, which, whereis, locale, uptime, free, ps, pgrep,
      # Version control and the web.
      git, gh, curl, wget,
      # Python.
      python, python3, python3.9, python3.10, python3.11, python3.12, python3.13, python3.14, pip, pip3, uv, poetry, pytest,
      tox, nox, coverage, black, isort, ruff, flake8, pylint, mypy, pyright, sphinx-build, pre-commit run,
      source .venv/bin/activate, source venv/bin/activate, . .venv/bin/activate, . venv/bin/activate,
      # JavaScript.
      node, npm, npx, pnpm, yarn, bun, bunx, tsx, ts-node, tsc, tsgo, eslint, prettier, biome, jest, vitest, mocha,
      vite, next, playwright test,
      # Go, Rust and Java.
      go, gofmt, goimports, golangci-lint, staticcheck, cargo, rustc, rustfmt, java, javac, mvn, gradle,
      # C and C++.
      cc, gcc, g++, c++, clang, clang++, make, cmake, ctest, ninja, ar, nm, objdump, readelf, clang-format,
      pkg-config, valgrind,
      # Other languages.
      ruby, perl, php,
    ]

  - tool_pattern: web.fetch
    description: Well-known package and documentation hosts. Each entry covers its subdomains.
    domain_allowlist: [
      pypi.org, files.pythonhosted.org, docs.python.org, peps.python.org,
      npmjs.org, npmjs.com, yarnpkg.com, nodejs.org, typescriptlang.org, developer.mozilla.org,
      go.dev, golang.org, crates.io, docs.rs, rust-lang.org,
      maven.org, maven.apache.org, gradle.org, docs.oracle.com, cppreference.com, rubygems.org,
      github.com, raw.githubusercontent.com, git-scm.com, stackoverflow.com,
    ]

  - tool_pattern: web.search

  # The agents' own tools that touch nothing: to-do lists, plans, questions and subagents, whose calls are judged too.
  # Claude Code.
  - tool_pattern: agent.Agent
  - tool_pattern: agent.Task
  - tool_pattern: agent.ListAgents
  - tool_pattern: agent.Skill
  - tool_pattern: agent.ToolSearch
  - tool_pattern: agent.ReportFindings
  - tool_pattern: agent.ScheduleWakeup
  - tool_pattern: agent.TaskStop
  - tool_pattern: agent.TaskOutput
  - tool_pattern: agent.TaskCreate
  - tool_pattern: agent.TaskUpdate
  - tool_pattern: agent.TaskList
  - tool_pattern: agent.TaskGet
  - tool_pattern: agent.BashOutput
  - tool_pattern: agent.KillShell
  - tool_pattern: agent.CronList
  - tool_pattern: agent.TodoWrite
  - tool_pattern: agent.AskUserQuestion
  - tool_pattern: agent.EnterPlanMode
  - tool_pattern: agent.ExitPlanMode
  # Codex.
  - tool_pattern: agent.tool_search
  - tool_pattern: agent.list_agent_models
  - tool_pattern: agent.update_plan
  - tool_pattern: agent.spawn_agent
  - tool_pattern: agent.request_user_input
  # Gemini CLI.
  - tool_pattern: agent.update_topic
  - tool_pattern: agent.write_todos
  - tool_pattern: agent.ask_user
  - tool_pattern: agent.enter_plan_mode
  - tool_pattern: agent.exit_plan_mode
  - tool_pattern: agent.invoke_agent
  - tool_pattern: agent.activate_skill
  - tool_pattern: agent.list_background_processes
  - tool_pattern: agent.read_background_output
  # Copilot CLI, which also has ask_user.
  - tool_pattern: agent.read_bash
  - tool_pattern: agent.stop_bash
  - tool_pattern: agent.list_bash
  - tool_pattern: agent.skill
  - tool_pattern: agent.sql
  - tool_pattern: agent.task
  - tool_pattern: agent.read_agent
  - tool_pattern: agent.list_agents
  - tool_pattern: agent.write_agent
  - tool_pattern: agent.report_intent
  - tool_pattern: agent.update_todo
  - tool_pattern: agent.fetch_copilot_cli_documentation
