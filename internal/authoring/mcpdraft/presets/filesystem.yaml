# @modelcontextprotocol/server-filesystem. It resolves a relative path against the first folder that
# it serves. path_base must be that folder, or pdp would judge another file than the server opens.
# A stranger may have written a file or chosen its name. write_file overwrites, and edit_file returns the lines around its edit.
- tool: read_multiple_files
  effect: read
  returns: [untrusted]
  paths: [paths]
  # path_base: FOLDER
- tool: move_file
  effect: write
  returns: []
  targets: [source, destination]
  paths: [source, destination]
  # path_base: FOLDER
- tool: read_file
  effect: read
  returns: [untrusted]
  paths: [path]
  # path_base: FOLDER
- tool: read_text_file
  effect: read
  returns: [untrusted]
  paths: [path]
  # path_base: FOLDER
- tool: read_media_file
  effect: read
  returns: [untrusted]
  paths: [path]
  # path_base: FOLDER
- tool: write_file
  effect: irreversible
  returns: []
  targets: [path]
  paths: [path]
  # path_base: FOLDER
- tool: edit_file
  effect: write
  returns: [untrusted]
  targets: [path]
  paths: [path]
  # path_base: FOLDER
- tool: create_directory
  effect: write
  returns: []
  targets: [path]
  paths: [path]
  # path_base: FOLDER
- tool: list_directory*
  effect: read
  returns: [untrusted]
  paths: [path]
  # path_base: FOLDER
- tool: directory_tree
  effect: read
  returns: [untrusted]
  paths: [path]
  # path_base: FOLDER
- tool: search_files
  effect: read
  returns: [untrusted]
  paths: [path]
  # path_base: FOLDER
- tool: get_file_info
  effect: read
  returns: []
  paths: [path]
  # path_base: FOLDER
- tool: list_allowed_directories
  effect: read
  returns: []
