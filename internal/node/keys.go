package node

import (
	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
)

func (n *Node) openKeys() (err error) {
	options := issuer.Options{Issuer: n.Issuer, Audience: n.Audience, Transit: n.Bao, TransitKey: n.TransitKey, Audit: n.Audit, Log: n.Log}
	if n.Redis.URL != "" {
		options.Shared = n.Records
	}
	n.Signer, err = issuer.Open(n.Dir.Path(), options)
	if err != nil {
		return err
	}
	n.closers = append(n.closers, n.Signer.Close)
	if n.TransitKey == "" {
		n.Log.Warn("tokens are signed with a key in the state folder" +
			setting.Advice("; in production keep the key in OpenBao, with --transit-addr and --transit-key"))
	}
	sources := []envelope.KeySource{n.Signer}
	for _, location := range n.TrustJWKS {
		source, err := n.trust("trust-jwks", location, issuer.TrustOptions{})
		if err != nil {
			return err
		}
		sources = append(sources, source)
	}
	n.Tokens = envelope.NewTokenVerifier(envelope.TokenOptions{Keys: sources, Issuer: n.Issuer, Audience: n.Audience})
	return nil
}
