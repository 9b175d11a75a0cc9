package authoring

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

var argumentsRef = ast.MustParseRef("input.call.arguments")

// checkMissingArguments warns of deny and hold rules that can only fire when a named argument is there.
// It reads compiled rules, in which `not f(input.x)` shows as what it is: input.x first, and then the `not`.
func (w *warnings) checkMissingArguments(compiler *ast.Compiler, entries []*ast.Rule) {
	for _, rule := range entries {
		needs := newNeeds(compiler, 0)
		for _, argument := range needs.ofBody(rule.Body) {
			if slices.ContainsFunc(entries, func(other *ast.Rule) bool { return firesWithout(compiler, other, rule, argument) }) {
				continue
			}
			w.add(positionOf(rule.Location), "slips_past",
				"this %s rule does not fire when %s is absent or differently cased, so the call slips past; "+
					"put the safe case in a rule of its own and write `not` before its name", dialect.RuleName(rule), argument)
			break
		}
	}
}

// firesWithout reports whether other objects to the calls that rule is about, when they lack the argument.
func firesWithout(compiler *ast.Compiler, other, rule *ast.Rule, argument ast.Ref) bool {
	needs, guarded := newNeeds(compiler, 0), false
	for _, expr := range other.Body {
		if expr.Negated && slices.ContainsFunc(needs.ofExpr(expr.Complement()), func(ref ast.Ref) bool { return ref.HasPrefix(argument) }) {
			guarded = true
		} else if !slices.ContainsFunc(rule.Body, func(own *ast.Expr) bool { return own.String() == expr.String() }) {
			return false
		}
	}
	return guarded
}

// needs works out which arguments must be present for one rule's body to hold.
type needs struct {
	compiler *ast.Compiler
	depth    int
	// aliases are the variables that stand for a part of the input.
	aliases map[ast.Var]ast.Ref
	// fallbacks are the variables whose value is known when an argument is absent: the results of
	// object.get, collections built from the argument, and what built-ins make of those.
	fallbacks map[ast.Var]fallback
}

type fallback struct {
	argument ast.Ref
	value    ast.Value
}

// maxHelperDepth bounds how far helpers of helpers are followed.
const maxHelperDepth = 6

func newNeeds(compiler *ast.Compiler, depth int) *needs {
	return &needs{compiler, depth, map[ast.Var]ast.Ref{}, map[ast.Var]fallback{}}
}

func (n *needs) ofBody(body ast.Body) (arguments []ast.Ref) {
	for _, expr := range body {
		arguments = append(arguments, n.ofFallback(expr)...)
		switch {
		case len(expr.With) > 0:
		case expr.Negated:
			arguments = append(arguments, n.ofNegated(expr)...)
		default:
			arguments = append(arguments, n.ofExpr(expr)...)
		}
	}
	return arguments
}

// ofNegated finds the argument whose absence makes a helper hold, as with `not safe` and `safe if not large`.
func (n *needs) ofNegated(expr *ast.Expr) []ast.Ref {
	var ref ast.Ref
	var operands []*ast.Term
	if term, bare := expr.Terms.(*ast.Term); bare {
		ref = n.resolve(term)
	} else if expr.IsCall() {
		ref, operands = expr.Operator(), expr.Operands()
	}
	for _, rule := range n.rulesAt(ref) {
		if rule.Default || !ast.InternedTerm(true).Equal(rule.Head.Value) {
			continue
		}
		var arguments []ast.Ref
		inner := n.enter(rule, operands)
		if !slices.ContainsFunc(rule.Body, func(condition *ast.Expr) bool {
			if !condition.Negated {
				return true
			}
			needed := inner.ofExpr(condition.Complement())
			arguments = append(arguments, needed...)
			return len(needed) == 0
		}) {
			return arguments
		}
	}
	return nil
}

// enter starts on a helper's body, with its parameters standing for the operands.
func (n *needs) enter(rule *ast.Rule, operands []*ast.Term) *needs {
	inner := newNeeds(n.compiler, n.depth+1)
	for i, parameter := range rule.Head.Args[:min(len(rule.Head.Args), len(operands))] {
		if variable, ok := parameter.Value.(ast.Var); ok {
			inner.aliases[variable] = n.resolve(operands[i])
		}
	}
	return inner
}

func (n *needs) ofExpr(expr *ast.Expr) (arguments []ast.Ref) {
	if term, bare := expr.Terms.(*ast.Term); bare {
		return n.ofTerm(term, true)
	}
	if !expr.IsCall() {
		return nil
	}
	operands := expr.Operands()
	for _, operand := range operands {
		arguments = append(arguments, n.ofTerm(operand, false)...)
	}
	switch {
	case expr.IsEquality():
		n.bind(operands[0], operands[1])
		n.bind(operands[1], operands[0])
	case expr.Operator().Equal(ast.ObjectGet.Ref()) && len(operands) == 4:
		result, named := operands[3].Value.(ast.Var)
		argument := n.resolve(operands[0]).Append(operands[1])
		if path, ok := operands[1].Value.(*ast.Array); ok {
			argument = argument[:len(argument)-1]
			path.Foreach(func(key *ast.Term) { argument = argument.Append(key) })
		}
		if named && isArgument(argument) && operands[2].IsGround() {
			n.fallbacks[result] = fallback{argument, operands[2].Value}
		}
	default:
		arguments = append(arguments, n.ofHelper(expr.Operator(), operands, true)...)
	}
	return arguments
}

func (n *needs) bind(name, value *ast.Term) {
	variable, ok := name.Value.(ast.Var)
	if !ok {
		return
	}
	if ref := n.resolve(value); ref.HasPrefix(ast.InputRootRef) {
		n.aliases[variable] = ref
	} else if other, ok := value.Value.(ast.Var); ok && n.fallbacks[other].value != nil {
		n.fallbacks[variable] = n.fallbacks[other]
	} else if needed, empty := n.ofElements(value); len(needed) > 0 {
		n.fallbacks[variable] = fallback{needed[0], empty}
	}
}

// ofElements returns what each element of a comprehension or set rule needs, and the collection without them.
func (n *needs) ofElements(term *ast.Term) (arguments []ast.Ref, empty ast.Value) {
	switch value := term.Value.(type) {
	case *ast.ArrayComprehension:
		return n.ofBody(value.Body), ast.NewArray()
	case *ast.SetComprehension:
		return n.ofBody(value.Body), ast.NewSet()
	case ast.Ref:
		if rules := n.rulesAt(value); len(rules) > 0 && rules[0].Head.DocKind() == ast.PartialSetDoc && value.Equal(rules[0].Ref()) {
			return n.ofHelper(value.Append(ast.VarTerm("_")), nil, false), ast.NewSet()
		}
	}
	return nil, nil
}

// resolve follows variables, and rules such as `args := input.call.arguments`.
func (n *needs) resolve(term *ast.Term) ast.Ref {
	if variable, ok := term.Value.(ast.Var); ok {
		return n.aliases[variable]
	}
	ref, ok := term.Value.(ast.Ref)
	if !ok {
		return nil
	}
	if head, ok := ref[0].Value.(ast.Var); ok && n.aliases[head] != nil {
		return n.aliases[head].Concat(ref[1:])
	}
	if rules := n.rulesAt(ref); len(rules) == 1 && rules[0].Head.Value != nil && rules[0].Else == nil {
		inner := newNeeds(n.compiler, n.depth+1)
		inner.ofBody(rules[0].Body)
		if target := inner.resolve(rules[0].Head.Value); target.HasPrefix(ast.InputRootRef) {
			return target.Concat(ref[min(len(ref), len(rules[0].Ref())):])
		}
	}
	return ref
}

func (n *needs) rulesAt(ref ast.Ref) []*ast.Rule {
	if n.depth >= maxHelperDepth || !ref.HasPrefix(ast.DefaultRootRef) || ref.HasPrefix(dialect.Library) {
		return nil
	}
	return n.compiler.GetRulesForVirtualDocument(ref.ConstantPrefix())
}

func isArgument(ref ast.Ref) bool {
	return ref.HasPrefix(argumentsRef) && len(ref.ConstantPrefix()) > len(argumentsRef)
}

func (n *needs) ofTerm(term *ast.Term, asCondition bool) []ast.Ref {
	ref := n.resolve(term)
	if isArgument(ref) {
		return []ast.Ref{ref.ConstantPrefix()}
	}
	return n.ofHelper(ref, nil, asCondition)
}

// ofHelper returns what a rule or function needs, if each of its definitions needs something.
func (n *needs) ofHelper(ref ast.Ref, operands []*ast.Term, asCondition bool) (arguments []ast.Ref) {
	for _, rule := range n.rulesAt(ref) {
		if rule.Default && asCondition && ast.InternedTerm(false).Equal(rule.Head.Value) {
			continue
		}
		// A set is defined even when it is empty; only its elements need anything.
		if rule.Else != nil || rule.Head.DocKind() != ast.CompleteDoc && len(ref) <= len(rule.Ref().GroundPrefix()) {
			return nil
		}
		needed := n.enter(rule, operands).ofBody(rule.Body)
		if len(needed) == 0 {
			return nil
		}
		arguments = append(arguments, needed...)
	}
	return arguments
}

// ofFallback returns the arguments whose fallback value makes the expression false.
func (n *needs) ofFallback(expr *ast.Expr) (arguments []ast.Ref) {
	if len(n.fallbacks) == 0 {
		return nil
	}
	filled, err := ast.TransformVars(expr.Copy(), func(variable ast.Var) (ast.Value, error) {
		if known, ok := n.fallbacks[variable]; ok {
			arguments = append(arguments, known.argument)
			return known.value, nil
		}
		return variable, nil
	})
	closed, ok := filled.(*ast.Expr)
	if err != nil || !ok || len(arguments) == 0 {
		return nil
	}
	open := closed.Vars(ast.VarVisitorParams{SkipRefCallHead: true}).Sorted()
	if len(open) > 0 {
		n.carry(closed, open, arguments[0])
		return nil
	}
	results, err := dialect.EvalAlone(closed)
	if err != nil || len(results) > 0 && results[0].Expressions[0].Value != false {
		return nil
	}
	return arguments
}

// carry passes a fallback value through a built-in, as in count(x, result), to the variable that takes the result.
func (n *needs) carry(call *ast.Expr, open []ast.Var, argument ast.Ref) {
	operands := call.Operands()
	if call.Negated || call.IsEquality() || len(open) > 1 || len(operands) < 2 || !open[0].Equal(operands[len(operands)-1].Value) {
		return
	}
	operands[len(operands)-1] = ast.VarTerm("result")
	results, err := dialect.EvalAlone(call)
	if err != nil || len(results) != 1 {
		return
	}
	if value, err := ast.InterfaceToValue(results[0].Bindings["result"]); err == nil {
		n.fallbacks[open[0]] = fallback{argument, value}
	}
}
