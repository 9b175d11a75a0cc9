package redis

import (
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/base/certs"
)

func (s Settings) addCertificates(t *target) error {
	switch {
	case s.CAFile+s.CertFile+s.KeyFile+s.ServerName == "":
		return nil
	case t.TLSConfig == nil:
		return errors.New("--redis-ca, --redis-cert, --redis-key and --redis-server-name need a rediss:// address")
	case (s.CertFile == "") != (s.KeyFile == ""):
		return errors.New("--redis-cert and --redis-key go together")
	}
	t.TLSConfig.ServerName = s.ServerName
	return certs.Client{
		CAFile: s.CAFile, CertFile: s.CertFile, KeyFile: s.KeyFile,
		CAFlag: "--redis-ca", PairFlags: "--redis-cert and --redis-key",
	}.AddTo(t.TLSConfig)
}
