# METADATA
# title: Objections
# description: Turns what a bundle's own rules say into a verdict.
package seal.authz.objections

# METADATA
# description: |
#   Takes the sets of denials and of holds, each member as [element, package].
#   The first denial decides, and failing that the first hold. An element that
#   is no message is an evaluation error.
verdict(denials, holds) := {"allow": true} if {
	count(denials) + count(holds) == 0
} else := _refusal("deny", min(denials)) if {
	count(denials) > 0
} else := _refusal("hold", min(malformed)) if {
	malformed := {hold | some hold in holds; not _read(hold[0])}
	count(malformed) > 0
} else := object.union(_refusal("hold", min(holds)), {
	"code": 2000,
	"reason": "held",
	"holds": [_read(hold[0]).message | some hold in holds],
})

# METADATA
# description: Each label, given as the lists of the values of its rules, could go into a seal.
valid_labels(scores, categories, tags) if {
	every score in _members(scores) {
		is_number(score)
		score >= 0
		score <= 100
	}

	_valid_words(_members(categories))
	_valid_words(_members(tags))
}

_refusal(rule, [element, package_name]) := object.union(said, source) if {
	source := {"allow": false, "rule": rule, "package": package_name, "element": element}
	said := _said(element)
}

_said(element) := object.union(_read(element), {"reason": "rule"}) if {
	_read(element)
} else := {"code": 3002, "reason": "evaluation_error"}

_read(element) := {"code": 2000, "message": element} if {
	is_string(element)
	element != ""
} else := {"code": code, "message": element.message} if {
	is_string(element.message)
	element.message != ""
	code := object.get(element, "code", 2000)
	regex.match(`^2[0-9]{3}$`, json.marshal(code))
}

_members(lists) := {member | some values in lists; some value in values; some member in _as_many(value)}

_as_many(value) := value if {
	type_name(value) in {"set", "array"}
} else := [value]

_valid_words(words) if {
	count(words) <= 32

	every word in words {
		is_string(word)
		regex.match(`^[A-Za-z0-9_.:/-]{1,64}$`, word)
	}
}
