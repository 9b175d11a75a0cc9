// Package precompiled stores Rego modules as OPA's compiler has left them. Reading them back takes a small part of the
// time that parsing and compiling do, which matters to a process that judges one call.
//
// The text is a tree in prefix order: words with white space between them, and a rule on each line.
// It knows the constructs that pdp's library uses, and [Encode] fails on any other.
package precompiled

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// The words that start a term or an expression.
const (
	absent              = "-"
	null                = "null"
	boolean             = "b"
	number              = "n"
	text                = "s"
	variable            = "v"
	ref                 = "r"
	call                = "c"
	array               = "a"
	set                 = "set"
	object              = "o"
	arrayComprehension  = "ac"
	setComprehension    = "sc"
	objectComprehension = "oc"
	single              = "t"
	every               = "every"
)

// Load gives a new compiler the modules that [Decode] has returned. It runs only the stages that build what
// evaluation looks rules up in. There are no types for the modules' functions, so a query can read only their rules.
func Load(compiler *ast.Compiler, modules map[string]*ast.Module) {
	needed := []ast.StageID{ast.StageSetModuleTree, ast.StageSetRuleTree, ast.StageBuildRuleIndices}
	skipped := slices.DeleteFunc(ast.AllStages(), func(stage ast.StageID) bool { return slices.Contains(needed, stage) })
	compiler.WithSkipStages(skipped...).Compile(modules)
}
