package precompiled

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

// Encode writes a compiler's modules. Of their positions it keeps each rule's and each expression's line.
func Encode(modules map[string]*ast.Module) (string, error) {
	var e encoder
	e.put(len(modules))
	for _, name := range slices.Sorted(maps.Keys(modules)) {
		module := modules[name]
		e.put("\n" + strconv.Quote(name))
		e.terms(module.Package.Path)
		e.put(len(module.Rules))
		for _, rule := range module.Rules {
			e.put("\n")
			e.rule(rule)
		}
	}
	return strings.ReplaceAll(e.out.String()+"\n", " \n", "\n"), e.err
}

type encoder struct {
	out strings.Builder
	err error
}

func (e *encoder) put(words ...any) {
	for _, word := range words {
		fmt.Fprint(&e.out, word, " ")
	}
}

func (e *encoder) rule(rule *ast.Rule) {
	head := rule.Head
	e.put(rule.Location.Row, rule.Default, strconv.Quote(string(head.Name)), head.Assign)
	e.terms(head.Reference)
	e.terms(head.Args)
	e.term(head.Key)
	e.term(head.Value)
	e.body(rule.Body)
	e.put(rule.Else != nil)
	if rule.Else != nil {
		e.rule(rule.Else)
	}
}

func (e *encoder) body(body ast.Body) {
	e.put(len(body))
	for _, expr := range body {
		row := 0
		if expr.Location != nil {
			row = expr.Location.Row
		}
		e.put(row, expr.Index, expr.Negated, expr.Generated, len(expr.With))
		for _, with := range expr.With {
			e.term(with.Target)
			e.term(with.Value)
		}
		switch terms := expr.Terms.(type) {
		case *ast.Term:
			e.put(single)
			e.term(terms)
		case []*ast.Term:
			e.put(call)
			e.terms(terms)
		case *ast.Every:
			e.put(every)
			e.term(terms.Key)
			e.term(terms.Value)
			e.term(terms.Domain)
			e.body(terms.Body)
		default:
			e.err = fmt.Errorf("an expression of type %T cannot be stored: %v", terms, expr)
		}
	}
}

func (e *encoder) terms(terms []*ast.Term) {
	e.put(len(terms))
	for _, term := range terms {
		e.term(term)
	}
}

func (e *encoder) term(term *ast.Term) {
	if term == nil {
		e.put(absent)
		return
	}
	var items []*ast.Term
	switch value := term.Value.(type) {
	case ast.Null:
		e.put(null)
	case ast.Boolean:
		e.put(boolean, bool(value))
	case ast.Number:
		e.put(number, string(value))
	case ast.String:
		e.put(text, strconv.Quote(string(value)))
	case ast.Var:
		e.put(variable, string(value))
	case ast.Ref:
		e.put(ref)
		e.terms(value)
	case *ast.Array:
		value.Foreach(func(item *ast.Term) { items = append(items, item) })
		e.put(array)
		e.terms(items)
	case ast.Set:
		e.put(set)
		e.terms(value.Slice())
	case ast.Object:
		value.Foreach(func(key, member *ast.Term) { items = append(items, key, member) })
		e.put(object)
		e.terms(items)
	case *ast.ArrayComprehension:
		e.put(arrayComprehension)
		e.term(value.Term)
		e.body(value.Body)
	case *ast.SetComprehension:
		e.put(setComprehension)
		e.term(value.Term)
		e.body(value.Body)
	case *ast.ObjectComprehension:
		e.put(objectComprehension)
		e.term(value.Key)
		e.term(value.Value)
		e.body(value.Body)
	default:
		e.err = fmt.Errorf("a term of type %T cannot be stored: %v", value, term)
	}
}
