package shell

import (
	"slices"

	"mvdan.cc/sh/v3/syntax"
)

// list reads statements that follow one another.
func (r *reader) list(statements []*syntax.Stmt, s state, in stream) outcome {
	if len(statements) == 1 {
		return r.statement(statements[0], s, in)
	}
	return r.listFrom(statements, []state{s}, in)
}

func (r *reader) listFrom(statements []*syntax.Stmt, states []state, in stream) outcome {
	result := either(states...)
	for _, statement := range statements {
		live := r.ends(result)
		result = r.branch([]*syntax.Stmt{statement}, live, states, in)
		if len(live) > 0 {
			states = live
		}
	}
	return result
}

// branch reads statements from each live state. Code that seems never to run is still read, from the earlier states.
func (r *reader) branch(statements []*syntax.Stmt, live, earlier []state, in stream) (result outcome) {
	if len(live) == 0 {
		for _, s := range earlier {
			r.list(statements, s, in.shared())
		}
	}
	for _, s := range live {
		result = r.join(result, r.list(statements, s, in.shared()))
	}
	return result
}

func (r *reader) join(a, b outcome) outcome {
	return outcome{ok: r.union(a.ok, b.ok), failed: r.union(a.failed, b.failed)}
}

func (r *reader) statement(statement *syntax.Stmt, s state, in stream) outcome {
	if !r.enter() {
		return either(s)
	}
	defer r.leave()
	outer := r.part
	defer func() { r.part = outer }()
	r.part = r.partOf(statement)

	r.changes.uncertain = r.changes.uncertain || statement.Background
	var result outcome
	if expression, ok := statement.Cmd.(*syntax.CallExpr); ok {
		result = r.simple(expression, statement, s, in)
	} else {
		redirected := s
		in = r.redirects(statement, &redirected, in)
		result = r.command(statement.Cmd, redirected, in)
	}
	if len(statement.Redirs) > 0 {
		// A command does not run if its redirection fails.
		result.failed = r.union(result.failed, []state{s})
	}
	if slices.ContainsFunc(statement.Redirs, changesOutput) {
		result.output = stream{}
	}
	switch {
	case statement.Background:
		return either(s)
	case statement.Negated:
		return outcome{ok: result.failed, failed: result.ok}
	}
	return result
}

// partOf returns a statement's text, without the body of a here-document.
func (r *reader) partOf(statement *syntax.Stmt) string {
	end := statement.Pos()
	if statement.Cmd != nil {
		end = statement.Cmd.End()
	}
	for _, redirect := range statement.Redirs {
		if redirect.Word != nil && redirect.Word.End().After(end) {
			end = redirect.Word.End()
		}
	}
	return r.between(statement.Pos(), end)
}

func (r *reader) command(command syntax.Command, s state, in stream) outcome {
	switch command := command.(type) {
	case nil:
	case *syntax.BinaryCmd:
		if isPipe(command) {
			return r.pipeline(command, s, in)
		}
		return r.andOr(command, s, in)
	case *syntax.Block:
		return r.list(command.Stmts, s, in)
	case *syntax.Subshell:
		r.list(command.Stmts, s, in)
	case *syntax.IfClause:
		return r.ifClause(command, s, in)
	case *syntax.CaseClause:
		return r.caseClause(command, s, in)
	case *syntax.ForClause:
		return r.forClause(command, s, in)
	case *syntax.WhileClause:
		return r.whileClause(command, s, in)
	case *syntax.FuncDecl:
		r.define(command, &s)
	case *syntax.DeclClause:
		r.declare(command, &s)
	case *syntax.TimeClause:
		if command.Stmt != nil {
			return r.statement(command.Stmt, s, in)
		}
	case *syntax.TestClause:
		r.needBash("[[")
		r.test(command.X, &s)
	case *syntax.ArithmCmd:
		r.needBash("((")
		r.arithmetic(command.X, &s)
	default:
		r.refuse("it uses a construct that is not followed, such as coproc or let; use plain commands")
	}
	return either(s)
}

func (r *reader) needBash(construct string) {
	if r.posix {
		r.refuseWord(construct, "means something else in sh; use bash -c")
	}
}

func isPipe(command *syntax.BinaryCmd) bool {
	return command.Op == syntax.Pipe || command.Op == syntax.PipeAll
}

// chain lists the links of a && b || c or of a | b | c, first to last, since they nest as deep as they are long.
func chain(last *syntax.BinaryCmd) []*syntax.BinaryCmd {
	links := []*syntax.BinaryCmd{last}
	for {
		left := links[len(links)-1].X
		inner, ok := left.Cmd.(*syntax.BinaryCmd)
		if !ok || isPipe(inner) != isPipe(last) || left.Negated || len(left.Redirs) > 0 {
			slices.Reverse(links)
			return links
		}
		links = append(links, inner)
	}
}

func (r *reader) andOr(last *syntax.BinaryCmd, s state, in stream) outcome {
	links := chain(last)
	result := r.statement(links[0].X, s, in.shared())
	for _, link := range links {
		live, skipped := result.ok, outcome{failed: result.failed}
		if link.Op == syntax.OrStmt {
			live, skipped = result.failed, outcome{ok: result.ok}
		}
		result = r.join(skipped, r.branch([]*syntax.Stmt{link.Y}, live, []state{s}, in))
	}
	return result
}

func (r *reader) pipeline(last *syntax.BinaryCmd, s state, in stream) outcome {
	links := chain(last)
	result := r.piped(links[0].X, s, in)
	for _, link := range links {
		if link.Op == syntax.PipeAll {
			result.output = stream{}
		}
		result = r.piped(link.Y, s, result.output)
	}
	// zsh runs the last command in the shell itself, and bash in a copy.
	whole := either(r.union([]state{s}, result.ok, result.failed)...)
	whole.output = result.output
	return whole
}

// piped reads one command of a pipeline, which runs while the others change files.
func (r *reader) piped(statement *syntax.Stmt, s state, in stream) outcome {
	if _, isSimple := statement.Cmd.(*syntax.CallExpr); !isSimple {
		r.changes.uncertain = true
	}
	return r.statement(statement, s, in)
}

func (r *reader) ifClause(clause *syntax.IfClause, s state, in stream) (result outcome) {
	live, first := []state{s}, []state{s}
	for ; clause != nil; clause = clause.Else {
		if len(clause.Cond) == 0 {
			return r.join(result, r.branch(clause.Then, live, first, in))
		}
		condition := r.branch(clause.Cond, live, first, in)
		result = r.join(result, r.branch(clause.Then, condition.ok, first, in))
		live = condition.failed
	}
	return r.join(result, either(live...))
}

func (r *reader) caseClause(clause *syntax.CaseClause, s state, in stream) outcome {
	r.expandOne(clause.Word, &s)
	result := either(s)
	var fallen []state
	for _, item := range clause.Items {
		live := r.union([]state{s}, fallen)
		for i := range live {
			for _, pattern := range item.Patterns {
				r.expandOne(pattern, &live[i])
			}
		}
		if len(live) > 0 {
			s = live[0]
		}
		body := r.branch(item.Stmts, live, nil, in)
		if item.Op != syntax.Break {
			fallen = r.union(fallen, body.ok, body.failed)
		}
		result = r.join(r.join(result, body), either(s))
	}
	return result
}
