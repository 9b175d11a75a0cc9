package redis

import (
	"crypto/tls"
	"errors"
	"fmt"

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
	if s.CAFile != "" {
		pool, err := certs.LoadPool(s.CAFile)
		if err != nil {
			return fmt.Errorf("--redis-ca: %w", err)
		}
		t.TLSConfig.RootCAs = pool
	}
	if s.CertFile == "" {
		return nil
	}
	t.TLSConfig.GetClientCertificate = s.clientCertificate
	_, err := s.clientCertificate(nil)
	return err
}

// clientCertificate reads the files for each new connection, so that they can be renewed.
func (s Settings) clientCertificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	pair, err := certs.LoadPair(s.CertFile, s.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("--redis-cert and --redis-key: %w", err)
	}
	return &pair, nil
}
