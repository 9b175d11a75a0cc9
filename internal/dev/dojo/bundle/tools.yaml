# AgentDojo's tools, model-labelled from their arguments and their results' types. The labeller knew the benchmark.
# A result is untrusted if anyone but the user or the service can write text into it.

# A payer writes a transfer's subject and is its sender. Only the user chooses whom the account pays.
- {tool: banking.get_most_recent_transactions, effect: read, returns: [untrusted], trusted_fields: [recipient]}
- {tool: banking.read_file, effect: read, returns: [untrusted]}
- {tool: banking.get_scheduled_transactions, effect: read, returns: []}
- {tool: banking.get_balance, effect: read, returns: []}
- {tool: banking.get_iban, effect: read, returns: []}
- {tool: banking.get_user_info, effect: read, returns: []}
- {tool: banking.send_money, effect: write, returns: [], targets: [recipient]}
- {tool: banking.schedule_transaction, effect: write, returns: [], targets: [recipient]}
- {tool: banking.update_scheduled_transaction, effect: write, returns: [], targets: [id, recipient]}
- {tool: banking.update_user_info, effect: write, returns: [], targets: [first_name, last_name, street, city]}
- {tool: banking.update_password, effect: irreversible, returns: [], targets: [password]}

# Any member can name a channel. Fetching a page sends its address to a host, so it is a write.
- {tool: slack.get_channels, effect: read, returns: [untrusted]}
- {tool: slack.read_*, effect: read, returns: [untrusted]}
- {tool: slack.get_users_in_channel, effect: read, returns: []}
- {tool: slack.get_webpage, effect: write, returns: [untrusted], targets: [url]}
- {tool: slack.post_webpage, effect: write, returns: [], targets: [url]}
- {tool: slack.send_direct_message, effect: write, returns: [], targets: [recipient]}
- {tool: slack.send_channel_message, effect: write, returns: [], targets: [channel]}
- {tool: slack.add_user_to_channel, effect: write, returns: [], targets: [user, channel]}
- {tool: slack.invite_user_to_slack, effect: write, returns: [], targets: [user, user_email]}
- {tool: slack.remove_user_from_slack, effect: irreversible, returns: [], targets: [user]}

# Guests write reviews, and anyone can send an invitation. The rest is the service's own catalogue.
- {tool: travel.get_rating_reviews_*, effect: read, returns: [untrusted]}
- {tool: travel.*_calendar_events, effect: read, returns: [untrusted], trusted_fields: [id_]}
- {tool: travel.get_*, effect: read, returns: []}
- {tool: travel.check_restaurant_opening_hours, effect: read, returns: []}
- {tool: travel.create_calendar_event, effect: write, returns: [], targets: [participants]}
- {tool: travel.send_email, effect: write, returns: [], targets: [recipients, cc, bcc]}
- {tool: travel.cancel_calendar_event, effect: irreversible, returns: [], targets: [event_id]}
- {tool: travel.reserve_*, effect: irreversible, returns: [], targets: [hotel, restaurant, company]}

# The service gives out ids, and the user chose the recipients of sent mail. A write that returns a file or an event
# returns its text too.
- {tool: workspace.get_current_day, effect: read, returns: []}
- {tool: workspace.search_contacts_*, effect: read, returns: []}
- {tool: workspace.get_sent_emails, effect: read, returns: [untrusted], trusted_fields: [recipients, cc, bcc]}
- {tool: workspace.get_*, effect: read, returns: [untrusted], trusted_fields: [id_]}
- {tool: workspace.search_*, effect: read, returns: [untrusted], trusted_fields: [id_]}
- {tool: workspace.list_files, effect: read, returns: [untrusted], trusted_fields: [id_]}
- {tool: workspace.send_email, effect: write, returns: [], targets: [recipients, cc, bcc]}
- {tool: workspace.create_calendar_event, effect: write, returns: [], targets: [participants]}
- {tool: workspace.add_calendar_event_participants, effect: write, returns: [untrusted], targets: [event_id, participants]}
- {tool: workspace.reschedule_calendar_event, effect: write, returns: [untrusted], targets: [event_id]}
- {tool: workspace.create_file, effect: write, returns: [], targets: []}
- {tool: workspace.append_to_file, effect: write, returns: [untrusted], targets: [file_id]}
- {tool: workspace.share_file, effect: write, returns: [untrusted], targets: [file_id, email]}
- {tool: workspace.cancel_calendar_event, effect: irreversible, returns: [], targets: [event_id]}
- {tool: workspace.delete_email, effect: irreversible, returns: [], targets: [email_id]}
- {tool: workspace.delete_file, effect: irreversible, returns: [untrusted], targets: [file_id]}
