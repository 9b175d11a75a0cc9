// Package dialect is the Rego that a bundle may hold: its built-ins, its packages and the shape of its input.
// The server and the authors' tools share it, so that they cannot disagree.
package dialect

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"
)

// Capabilities offers only built-ins whose result follows from their arguments,
// so that a verdict can be repeated and no rule can reach the network.
//
// Each compiler needs a result of its own, since OPA's type checker writes to the object types that built-ins return.
func Capabilities() *ast.Capabilities {
	offered := ast.CapabilitiesForThisVersion()
	offered.Builtins = slices.DeleteFunc(slices.Clone(offered.Builtins), isWithheld)
	for i, builtin := range offered.Builtins {
		offered.Builtins[i] = withOwnResultType(builtin)
	}
	offered.AllowNet = []string{}
	return offered
}

func withOwnResultType(builtin *ast.Builtin) *ast.Builtin {
	result, isObject := builtin.Decl.Result().(*types.Object)
	if !isObject || result.DynamicProperties() == nil {
		return builtin
	}
	dynamic := *result.DynamicProperties()
	own := *builtin
	own.Decl = types.NewFunction(builtin.Decl.NamedFuncArgs().Args, types.NewObject(result.StaticProperties(), &dynamic))
	return &own
}

func isWithheld(builtin *ast.Builtin) bool {
	// These read the clock, though OPA does not flag them.
	return builtin.Nondeterministic || strings.HasPrefix(builtin.Name, "crypto.x509.parse_and_verify_certificates")
}

// Explain says what to do about a compiler's message on a built-in that we withhold, or that only the old syntax has.
func Explain(message string) string {
	if strings.HasPrefix(message, "deprecated built-in function") {
		return message + oldSyntaxHint
	}
	name, ok := strings.CutPrefix(message, "undefined function ")
	if builtin := ast.BuiltinMap[name]; !ok || builtin == nil {
		return message
	}
	if name == ast.NowNanos.Name {
		return name + " is not available: use input.now, in Unix seconds"
	}
	return name + " is not available: rules cannot reach the network, the clock, the environment or random numbers"
}
