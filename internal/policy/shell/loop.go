package shell

import (
	"slices"

	"mvdan.cc/sh/v3/syntax"
)

// exactRounds is how often an open-ended loop is read before what it keeps changing counts as unknown.
const exactRounds = 2

func (r *reader) forClause(clause *syntax.ForClause, s state, in stream) outcome {
	switch loop := clause.Loop.(type) {
	case *syntax.WordIter:
		if clause.Select {
			r.refuse("select waits for a person; use for")
		}
		return r.forWords(loop, clause.Do, s, in)
	case *syntax.CStyleLoop:
		r.arithmetic(loop.Init, &s)
		return either(r.repeat([]state{s}, func(s state) []state {
			r.arithmetic(loop.Cond, &s)
			after := r.round(clause.Do, s, in)
			for i := range after {
				r.arithmetic(loop.Post, &after[i])
			}
			return append(after, s)
		})...)
	}
	return either(s)
}

func (r *reader) forWords(loop *syntax.WordIter, body []*syntax.Stmt, s state, in stream) outcome {
	items := r.expandAll(loop.Items, &s)
	if !loop.InPos.IsValid() {
		items = s.elements(arguments)
	}
	if len(items) == 0 {
		r.list(body, s, in.shared())
	}
	firstJump := len(r.jumps)
	states := []state{s}
	for _, item := range items {
		open := item.many
		item.many = false
		round := func(s state) []state {
			r.assign(&s, loop.Name.Value, item)
			return r.round(body, s, in)
		}
		if open {
			states = r.repeat(states, round)
			continue
		}
		var next []state
		for _, s := range states {
			next = r.union(next, round(s))
		}
		if len(next) > 0 {
			states = next
		}
	}
	return either(r.union(states, r.jumps[firstJump:])...)
}

func (r *reader) whileClause(clause *syntax.WhileClause, s state, in stream) outcome {
	return either(r.repeat([]state{s}, func(s state) []state {
		condition := r.list(clause.Cond, s, stream{names: in.names, script: in.script})
		live := condition.ok
		if clause.Until {
			live = condition.failed
		}
		if len(live) == 0 {
			r.list(clause.Do, s, in.shared())
		}
		after := r.ends(condition)
		for _, s := range live {
			after = r.union(after, r.round(clause.Do, s, in))
		}
		return after
	})...)
}

// round reads a body once, and returns the states at its end and wherever it jumps out.
func (r *reader) round(body []*syntax.Stmt, s state, in stream) []state {
	firstJump := len(r.jumps)
	result := r.list(body, s, in.shared())
	return r.union(result.ok, result.failed, r.jumps[firstJump:])
}

// repeat returns the states after any number of rounds.
func (r *reader) repeat(first []state, round func(state) []state) []state {
	r.changes.uncertain = true
	seen := slices.Clone(first)
	pending := first
	for rounds := 1; len(pending) > 0 && r.spend(stepWork); rounds++ {
		var next []state
		for _, s := range pending {
			next = r.union(next, round(s))
		}
		isSeen := func(s state) bool { return r.includes(seen, s) }
		pending = slices.DeleteFunc(next, isSeen)
		if rounds >= exactRounds && len(pending) > 0 {
			pending = slices.DeleteFunc([]state{r.merge(slices.Concat(seen, pending))}, isSeen)
		}
		seen = append(seen, pending...)
	}
	return r.union(seen)
}
