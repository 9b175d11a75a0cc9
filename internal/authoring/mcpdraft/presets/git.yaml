# mcp-server-git. Only repo_path is a path: git_diff's target is a revision, and git_add's files are
# relative to repo_path, inside which the server keeps them. Deny entries do not see those files.
- tool: git_*
  paths: [repo_path]
