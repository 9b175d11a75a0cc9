package rego

import (
	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

var keyEffects, keyPossibleEffects = ast.StringTerm("effects"), ast.StringTerm("possible_effects")

func member(key string, value *ast.Term) item { return item{ast.StringTerm(key), value} }

func appendAliases(call []item, aliases *resource.Aliases) []item {
	if aliases == nil {
		return call
	}
	return append(call, member("aliases", ast.ObjectTerm(
		member("exact", listsTerm(aliases.Exact)),
		member("broad", listsTerm(aliases.Broad)),
		member("unset", stringsTerm(aliases.Unset)),
	)))
}

func listsTerm(lists map[string][]string) *ast.Term {
	items := make([]item, 0, len(lists))
	for key, list := range lists {
		items = append(items, member(key, stringsTerm(list)))
	}
	return ast.ObjectTerm(items...)
}

// appendPart adds what the library reads of a part beyond its resources. [appendPartKey] must cover all of it.
func appendPart(call []item, part *resource.Part) []item {
	if part == nil {
		return call
	}
	if part.Basis != "" {
		call = append(call, member("basis", ast.StringTerm(string(part.Basis))))
	}
	effect := &part.Effect
	return append(call,
		member("origin", ast.StringTerm(part.Origin)),
		member("builtin", ast.InternedTerm(effect.Builtin)),
		member("risks", stringsTerm(risksOf(effect))),
		member("program_names", stringsTerm(part.ProgramNames)),
		member("words", stringsTerm(effect.Words)),
		member("options", stringsTerm(effect.Options)),
		member("operands", stringsTerm(effect.Operands)),
		member("has_subcommand", ast.InternedTerm(part.HasSubcommand)),
	)
}

// appendEffects adds input.call.effects and input.call.possible_effects. Each element has the form of a call.
func appendEffects(call []item, all []resource.Facts) []item {
	if all == nil {
		return append(call, item{keyEffects, ast.InternedEmptyArray}, item{keyPossibleEffects, ast.InternedEmptyArray})
	}
	var known, possible []*ast.Term
	for i := range all {
		part := all[i].Part
		term := ast.ObjectTerm(append(callItems("", part.Tool, &all[i]),
			member("kind", ast.StringTerm(string(part.Effect.Kind))),
			member("part", ast.StringTerm(part.Effect.Part)),
			member("path", ast.StringTerm(part.Effect.Path)),
			member("url", ast.StringTerm(part.Effect.URL)),
			member("glob", ast.InternedTerm(part.Effect.Glob)),
			member("recursive", ast.InternedTerm(part.Effect.Recursive)),
			member("names_only", ast.InternedTerm(part.Effect.NamesOnly)),
		)...)
		if part.Basis == "" {
			known = append(known, term)
		} else {
			possible = append(possible, term)
		}
	}
	return append(call, item{keyEffects, ast.ArrayTerm(known...)}, item{keyPossibleEffects, ast.ArrayTerm(possible...)})
}
