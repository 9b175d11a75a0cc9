package node

import (
	"fmt"
	"io"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sealv1"
)

func (n *Node) openFormats() error {
	n.Verifiers = map[string]format.Verifier{}
	if !n.NoSEAL {
		n.Verifiers[format.SEAL] = &sealv1.Verifier{Tokens: n.Tokens, Sessions: n.Store, SingleUseTokens: n.SingleUseTokens}
	}
	for name, start := range n.Formats {
		verifier, err := start(format.Host{
			UseOnce: n.Store.UseOnce, Bao: n.Bao, OwnKeys: []string{n.TransitKey, n.Auditing.TransitKey},
			Records: n.Records, Audit: n.Audit, Log: n.Log.With("format", name),
			Scan: n.scanForFormats(),
		})
		if err != nil {
			return fmt.Errorf("the format %s: %w", name, err)
		}
		if closer, ok := verifier.(io.Closer); ok {
			n.closers = append(n.closers, closer.Close)
		}
		n.Verifiers[name] = verifier
	}
	return nil
}
