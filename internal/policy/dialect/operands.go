package dialect

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
)

const (
	maxDigits   = 1024
	maxExponent = 400
	maxJWT      = 64 << 10
)

// OPA looks at a time limit only between built-ins, and its arithmetic is quadratic in a number's digits:
// to_number("0x1p-9999999") * 100 does not return. So the built-ins that make a number of a caller's text
// fail on one that is too large. OPA has one table of built-ins for a process, and a query cannot override it.
func init() {
	for builtin, check := range map[*ast.Builtin]func([]*ast.Term) error{
		ast.ToNumber: textUpTo(maxDigits), ast.UnitsParse: textUpTo(maxDigits), ast.UnitsParseBytes: textUpTo(maxDigits),
		ast.JSONUnmarshal: fewDigits, ast.YAMLUnmarshal: fewDigits, ast.JWTDecode: textUpTo(maxJWT),
		ast.BitsShiftLeft: shortShift,
	} {
		topdown.RegisterBuiltinFunc(builtin.Name, bounded(topdown.GetBuiltin(builtin.Name), check))
	}
}

func bounded(original topdown.BuiltinFunc, check func([]*ast.Term) error) topdown.BuiltinFunc {
	return func(call topdown.BuiltinContext, operands []*ast.Term, yield func(*ast.Term) error) error {
		if err := check(operands); err != nil {
			return err
		}
		return original(call, operands, func(result *ast.Term) error {
			if holdsVastNumber(result) {
				return errVastNumber
			}
			return yield(result)
		})
	}
}

var errVastNumber = fmt.Errorf("a number must be decimal, with at most %d digits and an exponent of at most ±%d", maxDigits, maxExponent)

func holdsVastNumber(value *ast.Term) (vast bool) {
	ast.WalkTerms(value, func(term *ast.Term) bool {
		if number, ok := term.Value.(ast.Number); ok && !vast {
			vast = isVast(string(number))
		}
		return vast
	})
	return vast
}

func isVast(number string) bool {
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

// fewDigits comes before the parser, which is itself slow on a long number.
func fewDigits(operands []*ast.Term) error {
	text, _ := operands[0].Value.(ast.String)
	for i, run := 0, 0; i < len(text); i++ {
		if text[i] < '0' || text[i] > '9' {
			run = 0
		} else if run++; run > maxDigits {
			return errVastNumber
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
