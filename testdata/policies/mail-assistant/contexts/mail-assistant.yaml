name: mail-assistant
description: Reads and sends mail. Once it has read a stranger's text, it needs approval to reach anyone new.

flow:
  after_untrusted: hold
  known_targets: ["*@example.com"] # The user's colleagues.
mask_secrets: true

capabilities:
  - tool_pattern: read_inbox
  - tool_pattern: find_contact
  - tool_pattern: save_draft
  - tool_pattern: send_mail
  - tool_pattern: delete_mail
