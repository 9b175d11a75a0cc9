# mcp-server-git. Only repo_path is a path: git_diff's target is a revision, and git_add's files are
# relative to repo_path, inside which the server keeps them. Deny entries do not see those files.
# Other people write a repository's files, messages and branch names.
- {tool: git_status, paths: [repo_path], effect: read, returns: [untrusted]}
- {tool: git_diff*, paths: [repo_path], effect: read, returns: [untrusted]}
- {tool: git_log, paths: [repo_path], effect: read, returns: [untrusted]}
- {tool: git_show, paths: [repo_path], effect: read, returns: [untrusted]}
- {tool: git_branch, paths: [repo_path], effect: read, returns: [untrusted]}
- {tool: git_add, paths: [repo_path], effect: write, returns: [], targets: [repo_path]}
- {tool: git_commit, paths: [repo_path], effect: write, returns: [], targets: [repo_path]}
- {tool: git_reset, paths: [repo_path], effect: write, returns: [], targets: [repo_path]}
- {tool: git_create_branch, paths: [repo_path], effect: write, returns: [], targets: [repo_path]}
- {tool: git_checkout, paths: [repo_path], effect: write, returns: [], targets: [repo_path]}
- {tool: git_*, paths: [repo_path], effect: irreversible, returns: [untrusted]}
