package dialect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/topdown"
)

const (
	maxDigits   = 1024
	maxExponent = 400
	maxJWT      = 64 << 10
)

// boundedPrefix starts the name of our copy of a built-in. No Rego source can spell it, since it holds a colon.
const boundedPrefix = "bounded:"

// operandChecks has the built-ins that can make a number of a caller's text, each with the check on its operands.
//
// OPA looks at a time limit only between built-ins, and its arithmetic is quadratic in a number's digits:
// to_number("0x1p-9999999") * 100 does not return. So these fail on a number that is too large.
var operandChecks = map[string]func([]*ast.Term) error{
	ast.ToNumber.Name:        textUpTo(maxDigits),
	ast.UnitsParse.Name:      textUpTo(maxDigits),
	ast.UnitsParseBytes.Name: textUpTo(maxDigits),
	ast.JSONUnmarshal.Name:   fewDigits,
	ast.YAMLUnmarshal.Name:   fewDigits,
	ast.JWTDecode.Name:       textUpTo(maxJWT),
	ast.BitsShiftLeft.Name:   shortShift,
}

// WithBounds makes the compiler's modules call bounded copies of the built-ins in operandChecks.
// Each query on that compiler needs the option [BoundedBuiltins].
//
// A query cannot replace one of OPA's built-ins, and replacing it in OPA's own table would change it for every
// other user of OPA in the process. So the calls are renamed, once the compiler has checked them.
func WithBounds(compiler *ast.Compiler) *ast.Compiler {
	declarations := map[string]*ast.Builtin{}
	for name := range operandChecks {
		declarations[boundedPrefix+name] = &ast.Builtin{Name: boundedPrefix + name, Decl: ast.BuiltinMap[name].Decl}
	}
	//nolint:staticcheck // Its replacement, WithCapabilities, would overwrite the list that each caller sets.
	return compiler.WithBuiltins(declarations).WithStageAfterID(ast.StageBuildRequiredCapabilities, ast.CompilerStageDefinition{
		Name:       "BoundBuiltins",
		MetricName: "bound_builtins",
		Stage: func(c *ast.Compiler) *ast.Error {
			for _, module := range c.Modules {
				ast.WalkExprs(module, renameBuiltins)
			}
			return nil
		},
	})
}

// renameBuiltins relies on the compiler, which has moved each nested call into an expression of its own.
func renameBuiltins(expr *ast.Expr) (skipChildren bool) {
	if terms, isCall := expr.Terms.([]*ast.Term); isCall {
		terms[0] = boundedName(terms[0])
	}
	for _, with := range expr.With {
		with.Target = boundedName(with.Target)
		with.Value = boundedName(with.Value)
	}
	return false
}

func boundedName(term *ast.Term) *ast.Term {
	ref, isRef := term.Value.(ast.Ref)
	if !isRef || operandChecks[ref.String()] == nil {
		return term
	}
	renamed := ref.Copy()
	renamed[0] = ast.VarTerm(boundedPrefix + ref[0].String())
	return ast.NewTerm(renamed).SetLocation(term.Location)
}

// BoundedBuiltins is the option that gives a query the functions which [WithBounds] calls.
func BoundedBuiltins(query *opa.Rego) {
	for name, check := range operandChecks {
		declaration := &opa.Function{Name: boundedPrefix + name, Decl: ast.BuiltinMap[name].Decl}
		opa.FunctionDyn(declaration, bounded(name, check))(query)
	}
}

// EvalAlone evaluates one compiled expression with no modules, under the same built-ins and bounds as a rule.
func EvalAlone(expr *ast.Expr) (opa.ResultSet, error) {
	query := ast.NewBody(expr.Copy())
	ast.WalkExprs(query, renameBuiltins)
	return opa.New(opa.ParsedQuery(query), opa.Capabilities(Capabilities()), BoundedBuiltins).Eval(context.Background())
}

// OriginalError gives the error of a bounded copy as the built-in itself reports it, under the name that the author wrote.
func OriginalError(err error) error {
	if fault, ok := errors.AsType[*topdown.Error](err); ok && strings.HasPrefix(fault.Message, boundedPrefix) {
		return cmp.Or(fault.Unwrap(), err)
	}
	return err
}

func bounded(name string, check func([]*ast.Term) error) opa.BuiltinDyn {
	original := topdown.GetBuiltin(name)
	return func(call opa.BuiltinContext, operands []*ast.Term) (result *ast.Term, err error) {
		refuse := func(cause error) error {
			return &topdown.Error{Code: topdown.BuiltinErr, Message: name + ": " + cause.Error(), Location: call.Location}
		}
		if err := check(operands); err != nil {
			return nil, refuse(err)
		}
		err = original(call, operands, func(value *ast.Term) error {
			if hasHugeNumber(value) {
				return refuse(errHugeNumber)
			}
			result = value
			return nil
		})
		return result, err
	}
}

var errHugeNumber = fmt.Errorf("a number must be decimal, with at most %d digits and an exponent of at most ±%d", maxDigits, maxExponent)

func hasHugeNumber(value *ast.Term) (huge bool) {
	ast.WalkTerms(value, func(term *ast.Term) bool {
		if number, ok := term.Value.(ast.Number); ok && !huge {
			huge = isHuge(string(number))
		}
		return huge
	})
	return huge
}

func isHuge(number string) bool {
	if len(number) > maxDigits || strings.ContainsAny(number, "xX") {
		return true
	}
	at := strings.IndexAny(number, "eE")
	if at < 0 {
		return false
	}
	exponent, err := strconv.Atoi(number[at+1:])
	return err != nil || exponent < -maxExponent || exponent > maxExponent
}

func textUpTo(limit int) func([]*ast.Term) error {
	return func(operands []*ast.Term) error {
		if text, _ := operands[0].Value.(ast.String); len(text) > limit {
			return fmt.Errorf("the text is longer than %d bytes", limit)
		}
		return nil
	}
}

// fewDigits refuses a long run of digits before the parser sees it, since parsing one is slow too.
func fewDigits(operands []*ast.Term) error {
	text, _ := operands[0].Value.(ast.String)
	for i, run := 0, 0; i < len(text); i++ {
		run++
		if text[i] < '0' || text[i] > '9' {
			run = 0
		}
		if run > maxDigits {
			return errHugeNumber
		}
	}
	return nil
}

func shortShift(operands []*ast.Term) error {
	if shift, ok := operands[1].Value.(ast.Number); ok {
		if bits, ok := shift.Float64(); !ok || bits > maxDigits {
			return errors.New("the shift is more than " + strconv.Itoa(maxDigits) + " bits")
		}
	}
	return nil
}
