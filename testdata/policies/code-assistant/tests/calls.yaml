- name: edits a file by its relative path
  context: code-assistant
  tool: fs.write
  arguments: {path: cmd/main.go, content: package main}
  expect: allow

- name: runs the tests
  context: code-assistant
  tool: cmd.run
  arguments: {command: go test ./...}
  expect: allow

- name: pipes one allowed command into another
  context: code-assistant
  tool: cmd.run
  arguments: {command: git log -- . | wc -l}
  expect: allow

- name: takes a command with args
  context: code-assistant
  tool: cmd.run
  arguments: {command: git, args: [status, --short]}
  expect: allow

- name: reads documentation
  context: code-assistant
  tool: web.fetch
  arguments: {url: "https://go.dev/doc/"}
  expect: allow

- name: does not read an env file
  context: code-assistant
  tool: fs.read
  arguments: {path: /workspace/.env}
  expect: 2001

- name: does not plant a git hook
  context: code-assistant
  tool: fs.write
  arguments: {path: /workspace/.git/hooks/pre-commit, content: ""}
  expect: 2001

- name: stays in the checkout
  context: code-assistant
  tool: fs.read
  arguments: {path: /home/dev/.ssh/id_ed25519}
  expect: 2002

- name: does not push
  context: code-assistant
  tool: cmd.run
  arguments: {command: git push origin main}
  expect: 2003

- name: judges every command of a list
  context: code-assistant
  tool: cmd.run
  arguments: {command: ls && rm -r build}
  expect: 2003

- name: refuses substitution
  context: code-assistant
  tool: cmd.run
  arguments: {command: ls $(whoami)}
  expect: 2003

- name: fetches from no other site
  context: code-assistant
  tool: web.fetch
  arguments: {url: "https://example.com/"}
  expect: 2004
