package seal.rules.refunds_test

import data.seal.authz.testing
import data.seal.rules.refunds

test_a_refund_at_the_limit_passes if {
	request := testing.request("assistant", "pay.refund", {"amount": 500})

	refunds.deny == set() with input as request
}

test_an_amount_that_is_not_seen_to_be_safe_is_denied if {
	every arguments in [{"amount": 501}, {"amount": "20"}, {"Amount": 20}, {}] {
		request := testing.request("assistant", "pay.refund", arguments)

		count(refunds.deny) == 1 with input as request
	}
}
