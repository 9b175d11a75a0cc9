package seal.authz.flow_test

import data.seal.authz.flow

_vouched := {"effect": "write", "has_target": true, "unvouched": []}

_stranger := object.union(_vouched, {"unvouched": ["eve@example.org"]})

_holding := {"after_untrusted": "hold", "vouching": true}

_verdict(settings, labels, parts) := verdict if {
	verdict := flow.verdict with input as {
		"context": {"flow": settings},
		"session": {"labels": labels},
		"call": {"flow": parts},
	}
}

test_other_labels_stop_nothing if _verdict(_holding, ["private"], [_stranger]).allow

test_a_read_passes if _verdict(_holding, ["untrusted"], [object.union(_stranger, {"effect": "read"})]).allow

test_a_vouched_write_passes if _verdict(_holding, ["untrusted"], [_vouched]).allow

test_the_first_unvouched_part_is_held if {
	held := _verdict(_holding, ["untrusted"], [_vouched, _stranger, _stranger])
	held == {"allow": false, "code": 2000, "reason": "held", "flow_part": 1}
}

test_a_write_without_a_target_is_held if {
	_verdict(_holding, ["untrusted"], [object.union(_vouched, {"has_target": false})]).reason == "held"
}

test_without_vouching_no_write_passes if {
	_verdict({"after_untrusted": "deny", "vouching": false}, ["untrusted"], [_vouched]).reason == "untrusted_flow"
}
