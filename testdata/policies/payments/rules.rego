# METADATA
# title: Refund rules
# description: |
#   Each rule objects unless it sees the safe case, so an argument that is
#   missing, misspelt or of another type never slips past.
package seal.rules.refunds

# METADATA
# description: Refuses a refund that nobody may approve.
# entrypoint: true
deny contains "a refund needs an amount above 0 and at most 10000" if {
	input.call.tool == "pay.refund"
	not _refundable
}

deny contains {"code": 2100, "message": "a refund must be in EUR or USD"} if {
	input.call.tool == "pay.refund"
	not _known_currency
}

# METADATA
# description: Keeps a large refund waiting for a person.
# entrypoint: true
hold contains "refunds above 500 need a person" if {
	input.call.tool == "pay.refund"
	not _small_refund
}

_small_refund if _amount_within(500)

_refundable if _amount_within(10000)

_amount_within(limit) if {
	is_number(input.call.arguments.amount)
	input.call.arguments.amount > 0
	input.call.arguments.amount <= limit
}

_known_currency if input.call.arguments.currency in {"EUR", "USD"}
