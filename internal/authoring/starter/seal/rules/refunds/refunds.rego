# METADATA
# description: Rules can only take away what a capability has granted. Give each file a package of its own.
package seal.rules.refunds

# METADATA
# description: Denies unless it sees the safe case, so a missing or misspelt amount is denied too.
# entrypoint: true
deny contains "a refund needs an amount above 0 and at most 500" if {
	input.call.tool == "pay.refund"
	not _small_refund
}

_small_refund if {
	is_number(input.call.arguments.amount)
	input.call.arguments.amount > 0
	input.call.arguments.amount <= 500
}
