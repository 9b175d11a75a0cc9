package pdp

import (
	"context"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/seal"
)

// scan gives a verified call its signals, where the injection scan is on.
func (p *Point) scan(ctx context.Context, a *attempt, bundle *bundles.Bundle, call *seal.Call) error {
	if p.node.Scanner == nil {
		if p.node.WarnUnscanned != nil && bundle.Policy.ReadsSignals() {
			p.node.WarnUnscanned()
		}
		return nil
	}
	turn, err := p.awaitCore(ctx, a)
	if err != nil {
		return err
	}
	defer turn.End()
	p.node.Scanner.CallThen(ctx, call, turn.End)
	return nil
}
