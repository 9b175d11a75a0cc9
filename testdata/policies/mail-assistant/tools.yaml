# Anyone can send the user a mail, and chooses its sender, its copy list and its text.
- {tool: read_inbox, effect: read, returns: [untrusted]}

# Only the user writes the address book, so its addresses are vouched for.
- {tool: find_contact, effect: read, returns: []}

# A draft stays in the user's own mailbox. Only the links in it need vouching.
- {tool: save_draft, effect: write, returns: [], targets: []}

- {tool: send_mail, effect: write, returns: [], targets: [to, cc, bcc]}

# A deletion cannot be undone, so only the user's own words vouch for it.
- {tool: delete_mail, effect: irreversible, returns: [], targets: [id]}
