# @modelcontextprotocol/server-filesystem. It resolves a relative path against the first folder that
# it serves. path_base must be that folder, or pdp would judge another file than the server opens.
- tool: read_multiple_files
  paths: [paths]
  # path_base: FOLDER
- tool: move_file
  paths: [source, destination]
  # path_base: FOLDER
- tool: read_file
  paths: [path]
  # path_base: FOLDER
- tool: read_text_file
  paths: [path]
  # path_base: FOLDER
- tool: read_media_file
  paths: [path]
  # path_base: FOLDER
- tool: write_file
  paths: [path]
  # path_base: FOLDER
- tool: edit_file
  paths: [path]
  # path_base: FOLDER
- tool: create_directory
  paths: [path]
  # path_base: FOLDER
- tool: list_directory*
  paths: [path]
  # path_base: FOLDER
- tool: directory_tree
  paths: [path]
  # path_base: FOLDER
- tool: search_files
  paths: [path]
  # path_base: FOLDER
- tool: get_file_info
  paths: [path]
  # path_base: FOLDER
