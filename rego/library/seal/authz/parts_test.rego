package seal.authz_test

import data.seal.authz

_part(tool, facts) := _call(tool, object.union({"method": "", "origin": "cmd.run"}, facts))

_run(words) := _part("cmd.run", {"commands": [words], "words": words})

_read(path) := _part("fs.read", {"paths": [path]})

_coder := {
	"deny_list": ["*:*.env", "cmd.run:git push -f"],
	"capabilities": [
		{"tool_pattern": "fs.read", "path_allowlist": ["/w", "${home}/notes"]},
		{"tool_pattern": "cmd.run", "command_allowlist": ["cat", "git"], "require_approval_for": ["discards"]},
	],
}

_holding_coder := object.union(_coder, {"otherwise": "hold"})

_judge(context, effects, possible) := verdict if {
	call := _call("cmd.run", {"effects": effects, "possible_effects": possible})
	verdict := authz.by_context with input as {"context": context, "call": call}
}

_cat := _run(["cat"])

_unreadable := _part("cmd.run", {"unreadable": ["command"]})

test_every_part_must_pass if {
	_judge(_coder, [_cat, _read("/w/a")], []).allow

	refusal := _judge(_coder, [_cat, _read("/etc/a")], [])
	[refusal.code, refusal.part] == [2002, 1]
}

test_a_deny_entry_wins_beside_an_unreadable_part if {
	_judge(_holding_coder, [_unreadable, _read("/w/.env")], []).code == 2001
	_judge(_holding_coder, [_unreadable, _read("/w/a")], []).reason == "held"
}

test_an_unreadable_part_is_refused_whatever_the_lists if {
	_judge(_all, [_unreadable], []).reason == "command_unreadable"
}

test_a_builtin_needs_no_entry if {
	_judge(_coder, [object.union(_run(["cd"]), {"builtin": true})], []).allow
	_judge(_coder, [_run(["cd"])], []).code == 2003
}

test_a_listed_risk_holds_a_run if {
	_judge(_coder, [object.union(_run(["git"]), {"risks": ["discards"]})], []).holding == [1]
	_judge(_coder, [object.union(_run(["git"]), {"risks": ["installs"]})], []).allow
}

test_a_deny_entry_finds_options_anywhere_and_the_subcommand_first if {
	run := object.union(_run(["git", "x"]), {"options": ["--force", "-f"], "has_subcommand": true})
	_judge(_coder, [object.union(run, {"operands": ["push", "origin"]})], []).code == 2001
	_judge(_coder, [object.union(run, {"operands": ["stash", "push"]})], []).allow
}

test_a_possible_part_meets_only_the_deny_list[basis] if {
	some basis, reason in {"named": "deny_list", "unseen": "deny_list_below", "found": "held", "too_many": "held"}
	_judge(_coder, [_cat], [object.union(_read("/w/.env"), {"basis": basis})]).reason == reason
	_judge(_coder, [_cat], [object.union(_read("/etc/a"), {"basis": basis})]).allow
}

test_an_entry_with_a_folder_meets_a_paths_alias if {
	aliases := {"exact": {"/h/notes/a": ["${home}/notes/a"]}, "broad": {}, "unset": []}
	_decide(_coder, _call("fs.read", {"paths": ["/h/notes/a"], "aliases": aliases})).allow
	_decide(_coder, _call("fs.read", {"paths": ["/h/notes/a"]})).code == 2002
}

test_a_deny_entry_whose_folder_has_no_value_refuses_every_path if {
	context := object.union(_all, {"deny_list": ["*:${home}/.ssh"]})
	_decide(context, _call("fs.read", {"paths": ["/a"], "aliases": {"unset": ["${home}"]}})).code == 2001
}

test_otherwise_hold_names_the_denial_that_it_stands_for if {
	verdict := authz.by_context with input as {"context": _holding_coder, "call": _call("db.query", {})}
	[verdict.allow, verdict.reason, verdict.instead] == [false, "held", "no_capability"]
}
