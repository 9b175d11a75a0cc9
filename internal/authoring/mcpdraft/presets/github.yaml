# github/github-mcp-server. Its paths are relative to a repository and its file names belong to a gist,
# so none is a path on a disk. To confine it, write a rule on the arguments owner and repo.
- {tool: add_comment_to_pending_review, paths: []}
- {tool: add_pull_request_review_comment, paths: []}
- {tool: create_gist, paths: []}
- {tool: create_or_update_file, paths: []}
- {tool: delete_file, paths: []}
- {tool: get_file_blame, paths: []}
- {tool: get_file_contents, paths: []}
- {tool: get_repository_tree, paths: []}
- {tool: list_commits, paths: []}
- {tool: push_files, paths: []}
- {tool: update_gist, paths: []}
