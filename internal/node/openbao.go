package node

import "github.com/seal-pdp/seal-pdp/internal/store/openbao"

func (n *Node) openBao() (err error) {
	config := n.Transit
	if config.Address == "" {
		return nil
	}
	config.Log = n.Log
	n.Bao, err = openbao.Open(config)
	if err == nil {
		n.closers = append(n.closers, n.Bao.Close)
	}
	return err
}
