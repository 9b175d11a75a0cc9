package precompiled

import (
	"errors"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

var errDamaged = errors.New("the precompiled modules are damaged")

// Decode reads what [Encode] wrote. It checks the form alone, so the text must be the program's own.
func Decode(encoded string) (map[string]*ast.Module, error) {
	d := decoder{rest: encoded}
	modules := map[string]*ast.Module{}
	for range d.count() {
		d.at = &ast.Location{File: d.quoted(), Row: 1}
		module := &ast.Module{Package: &ast.Package{Path: d.terms(), Location: d.at}}
		module.SetRegoVersionSpan(ast.RegoVersionSpanOf(ast.RegoV1))
		module.Rules = list(&d, func() *ast.Rule { return d.rule(module) })
		modules[d.at.File] = module
	}
	if d.word() != "" || d.err != nil {
		return nil, errDamaged
	}
	return modules, nil
}

// decoder reads nothing more after its first fault.
type decoder struct {
	rest string
	// at is the position that the next terms get.
	at  *ast.Location
	err error
}

func (d *decoder) check(err error) {
	if err != nil {
		d.err = err
		d.rest = ""
	}
}

func (d *decoder) skipSpace() {
	for d.rest != "" && d.rest[0] <= ' ' {
		d.rest = d.rest[1:]
	}
}

func (d *decoder) word() string {
	d.skipSpace()
	end := 0
	for end < len(d.rest) && d.rest[end] > ' ' {
		end++
	}
	word := d.rest[:end]
	d.rest = d.rest[end:]
	return word
}

func (d *decoder) quoted() string {
	d.skipSpace()
	prefix, err := strconv.QuotedPrefix(d.rest)
	d.rest = strings.TrimPrefix(d.rest, prefix)
	d.check(err)
	value, _ := strconv.Unquote(prefix) // QuotedPrefix has checked it.
	return value
}

func (d *decoder) flag() bool {
	value, err := strconv.ParseBool(d.word())
	d.check(err)
	return value
}

func (d *decoder) count() int {
	value, err := strconv.ParseUint(d.word(), 10, 16)
	d.check(err)
	return int(value)
}

func (d *decoder) line() *ast.Location {
	if row := d.count(); row != d.at.Row {
		d.at = &ast.Location{File: d.at.File, Row: row}
	}
	return d.at
}

// list returns nil for an empty list, as OPA's parser does.
func list[T any](d *decoder, next func() T) (items []T) {
	for left := d.count(); left > 0 && d.err == nil; left-- {
		items = append(items, next())
	}
	return items
}

func (d *decoder) rule(module *ast.Module) *ast.Rule {
	rule := &ast.Rule{Module: module, Location: d.line(), Default: d.flag()}
	rule.Head = &ast.Head{
		Location:  rule.Location,
		Name:      ast.Var(d.quoted()),
		Assign:    d.flag(),
		Reference: d.terms(),
		Args:      d.terms(),
		Key:       d.optionalTerm(),
		Value:     d.optionalTerm(),
	}
	rule.Body = d.body()
	if d.flag() {
		rule.Else = d.rule(module)
	}
	return rule
}

func (d *decoder) body() ast.Body { return list(d, d.expression) }

func (d *decoder) expression() *ast.Expr {
	expr := &ast.Expr{Location: d.line(), Index: d.count(), Negated: d.flag(), Generated: d.flag()}
	expr.With = list(d, func() *ast.With { return &ast.With{Location: expr.Location, Target: d.term(), Value: d.term()} })
	switch d.word() {
	case single:
		expr.Terms = d.term()
	case call:
		expr.Terms = d.terms()
	case every:
		expr.Terms = &ast.Every{Location: expr.Location, Key: d.optionalTerm(), Value: d.term(), Domain: d.term(), Body: d.body()}
	default:
		d.check(errDamaged)
		expr.Terms = ast.NullTerm()
	}
	return expr
}

func (d *decoder) terms() []*ast.Term { return list(d, d.term) }

func (d *decoder) term() *ast.Term {
	term := d.optionalTerm()
	if term == nil {
		d.check(errDamaged)
		return ast.NullTerm()
	}
	return term
}

func (d *decoder) optionalTerm() *ast.Term {
	kind := d.word()
	if kind == absent {
		return nil
	}
	at := d.at
	return &ast.Term{Location: at, Value: d.value(kind)}
}

func (d *decoder) value(kind string) ast.Value {
	switch kind {
	case null:
	case boolean:
		return ast.Boolean(d.flag())
	case number:
		digits := d.word()
		_, err := strconv.ParseFloat(digits, 64)
		if err == nil {
			return ast.Number(digits)
		}
		d.check(err)
	case text:
		return ast.String(d.quoted())
	case variable:
		return ast.Var(d.word())
	case ref:
		if terms := d.terms(); len(terms) > 0 {
			return ast.Ref(terms)
		}
		d.check(errDamaged)
	case array:
		return ast.NewArray(d.terms()...)
	case set:
		return ast.NewSet(d.terms()...)
	case object:
		members := ast.NewObject()
		for items := d.terms(); len(items) >= 2; items = items[2:] {
			members.Insert(items[0], items[1])
		}
		return members
	case arrayComprehension:
		return &ast.ArrayComprehension{Term: d.term(), Body: d.body()}
	case setComprehension:
		return &ast.SetComprehension{Term: d.term(), Body: d.body()}
	case objectComprehension:
		return &ast.ObjectComprehension{Key: d.term(), Value: d.term(), Body: d.body()}
	default:
		d.check(errDamaged)
	}
	return ast.Null{}
}
