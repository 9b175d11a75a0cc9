package seal.rules.refunds_test

import data.seal.rules.refunds

_refund(arguments) := {"call": {"tool": "pay.refund", "arguments": arguments}}

test_a_small_refund_passes if {
	request := _refund({"amount": 500, "currency": "EUR"})

	refunds.deny == set() with input as request
	refunds.hold == set() with input as request
}

test_a_large_refund_waits_for_a_person if {
	request := _refund({"amount": 500.01, "currency": "EUR"})

	refunds.deny == set() with input as request
	refunds.hold == {"refunds above 500 need a person"} with input as request
}

test_an_amount_that_is_not_seen_to_be_safe_is_denied if {
	every arguments in [{"amount": 10001}, {"amount": -5}, {"amount": "20"}, {"Amount": 20}, {}] {
		request := _refund(object.union(arguments, {"currency": "EUR"}))

		refunds.deny == {"a refund needs an amount above 0 and at most 10000"} with input as request
	}
}

test_a_missing_currency_is_denied if {
	expected := {"code": 2100, "message": "a refund must be in EUR or USD"}

	refunds.deny == {expected} with input as _refund({"amount": 20})
}

test_other_tools_are_left_alone if {
	request := {"call": {"tool": "pay.lookup", "arguments": {}}}

	refunds.deny == set() with input as request
	refunds.hold == set() with input as request
}
