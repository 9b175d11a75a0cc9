package node

import "github.com/seal-pdp/seal-pdp/internal/store/openbao"

func (n *Node) openBao() (err error) {
	config := n.Transit
	if config.Address == "" {
		return nil
	}
	config.Log = n.Log
	if n.Bao, err = openbao.Open(config); err == nil {
		n.closers = append(n.closers, n.Bao.Close)
	}
	return err
}
