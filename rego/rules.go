package rego

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage"

	"github.com/seal-pdp/seal-pdp/seal"
)

// maxMessage bounds an author's message, which may quote the caller's arguments.
const maxMessage = 1024

// authorRules are the deny and hold rules of seal.rules and the packages below it.
type authorRules struct {
	// query yields the library's verdict on what they say.
	query    query
	authored authored
}

func prepareRules(compiler *ast.Compiler, store storage.Store, found authored) (*authorRules, error) {
	if found[denyRule] == nil && found[holdRule] == nil {
		return nil, nil //nolint:nilnil // A bundle need not have rules.
	}
	text := fmt.Sprintf("data.seal.authz.objections.verdict(%s, %s)", found.elements(denyRule), found.elements(holdRule))
	// OPA's index skips a startswith or glob.match rule whose operand is no string,
	// where evaluating it would be an error and so a denial.
	prepared, err := prepareQuery(compiler, store, text, opa.EvalRuleIndexing(false))
	return &authorRules{prepared, found}, err
}

var (
	keyRule, keyPackage  = ast.StringTerm("rule"), ast.StringTerm("package")
	keyElement, keyHolds = ast.StringTerm("element"), ast.StringTerm("holds")
)

// judge returns the zero Verdict when no rule objects. A denial wins over a hold.
func (r *authorRules) judge(ctx context.Context, input ast.Value, limit time.Duration) Verdict {
	result, err := r.query.eval(ctx, input, limit)
	if err != nil {
		return failed("seal.rules", err)
	}
	if allows(result) {
		return Verdict{}
	}
	element := result.Get(keyElement)
	rule := r.ruleThatMade(textOf(result.Get(keyPackage)), textOf(result.Get(keyRule)), element)
	denial, err := readObjection(element)
	if err != nil {
		return failed(rule, err)
	}
	verdict := Verdict{Denial: denial, Rule: rule, Held: textOf(result.Get(keyReason)) == reasonHeld}
	if verdict.Held {
		denial.Code, denial.Reason = seal.ToolNotAllowed, reasonHeld
		for _, message := range elementsOf(result.Get(keyHolds)) {
			verdict.Holds = append(verdict.Holds, shortened(textOf(message)))
		}
	}
	return verdict
}

// ruleThatMade names the rule behind an element, with its file and line if only one rule could have made it.
func (r *authorRules) ruleThatMade(pkg, name string, element *ast.Term) string {
	var exact, computed []*ast.Head
	for _, rule := range r.authored[name] {
		if packageName(rule.Module) != pkg {
			continue
		}
		if head := rule.Head; head.Key.Equal(element) {
			exact = append(exact, head)
		} else if !ast.IsConstant(head.Key.Value) {
			computed = append(computed, head)
		}
	}
	if len(exact) == 0 {
		exact = computed
	}
	if len(exact) != 1 {
		return pkg + "." + name
	}
	return ruleAt(pkg+"."+name, positionOf(exact[0].Location))
}

var keyMessage = ast.StringTerm("message")

// readObjection reads an element of deny or hold.
func readObjection(element *ast.Term) (*seal.Error, error) {
	denial := &seal.Error{Code: seal.ToolNotAllowed, Reason: "rule"}
	if object, ok := element.Value.(ast.Object); ok {
		if term := object.Get(keyCode); term != nil {
			code, _ := intOf(term)
			denial.Code = seal.Code(code)
			if !denial.Code.IsPolicy() {
				return nil, fmt.Errorf("the code %v is not a number from 2000 to 2999", term)
			}
		}
		element = object.Get(keyMessage)
	}
	if textOf(element) == "" {
		return nil, errors.New(`an element must be a message, or {"code": 2xxx, "message": "why"}`)
	}
	denial.Message = shortened(textOf(element))
	return denial, nil
}

func shortened(message string) string {
	if len(message) > maxMessage {
		message = message[:maxMessage] + "…"
	}
	return strings.ToValidUTF8(message, "")
}
