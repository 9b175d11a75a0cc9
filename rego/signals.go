package rego

import (
	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/seal"
)

var (
	keySignals, keyScanned = ast.StringTerm("signals"), ast.StringTerm("scanned")
	signalsRef             = ast.MustParseRef("input.signals")
)

func signalsTerm(signals []seal.Signal) *ast.Term {
	return listTerm(signals, func(signal seal.Signal) *ast.Term { return termOf(signal) })
}

// ReadsSignals reports whether a rule names input.signals. Internal: for pdp's own commands.
func (p *Policy) ReadsSignals() bool { return p.readsSignals }
