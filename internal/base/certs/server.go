package certs

import (
	"crypto/tls"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// Options describe one listener's TLS.
type Options struct {
	Cert, Key string
	// ClientCA, when set, vouches for clients. One must then show a certificate, unless ClientOptional is set.
	ClientCA       string
	ClientOptional bool
	// Protocol is the listener's name in ALPN.
	Protocol string
	Log      *slog.Logger
}

// Server has the newest settings that loaded.
type Server struct {
	options   Options
	current   atomic.Pointer[tls.Config]
	failure   atomic.Pointer[string]
	oldClient rate.Sometimes
}

// NewServer loads the files.
func NewServer(options Options) (*Server, error) {
	s := &Server{options: options, oldClient: rate.Sometimes{Interval: time.Minute}}
	config, err := s.load()
	if err != nil {
		return nil, err
	}
	s.adopt(config)
	return s, nil
}

func (s *Server) load() (*tls.Config, error) {
	pair, err := LoadPair(s.options.Cert, s.options.Key)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{pair}, NextProtos: []string{s.options.Protocol},
		// A resumed TLS session would skip the check against the current client authorities.
		SessionTicketsDisabled: true,
	}
	if s.options.ClientCA == "" {
		return config, nil
	}
	config.ClientAuth = tls.RequireAndVerifyClientCert
	if s.options.ClientOptional {
		config.ClientAuth = tls.VerifyClientCertIfGiven
	}
	config.ClientCAs, err = LoadPool(s.options.ClientCA)
	return config, err
}

func (s *Server) adopt(config *tls.Config) {
	s.current.Store(config)
	if time.Now().After(s.Expires()) {
		s.options.Log.Warn("the TLS certificate has expired", "file", s.options.Cert, "expired", s.Expires())
	}
}

// Reload reads the files again. While they do not load, as between the writes of a certificate and
// its key, the last good settings stay. Calls must not overlap.
func (s *Server) Reload() {
	next, err := s.load()
	if err != nil {
		cause := err.Error()
		if last := s.failure.Swap(&cause); last == nil || *last != cause {
			s.options.Log.Error("the TLS files do not load; the last good ones stay in use", "error", cause)
		}
		return
	}
	s.failure.Store(nil)
	last := s.current.Load()
	sameChain := slices.EqualFunc(last.Certificates[0].Certificate, next.Certificates[0].Certificate, slices.Equal[[]byte])
	if !sameChain || !last.ClientCAs.Equal(next.ClientCAs) {
		s.adopt(next)
		s.options.Log.Info("TLS files reloaded", "expires", s.Expires())
	}
}

// Failing reports whether the newest Reload failed.
func (s *Server) Failing() bool { return s.failure.Load() != nil }

// Expires is the end of the certificate in use.
func (s *Server) Expires() time.Time { return s.current.Load().Certificates[0].Leaf.NotAfter }

// Config gives each new connection the settings of that moment.
func (s *Server) Config() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS13, GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		if !slices.Contains(hello.SupportedVersions, tls.VersionTLS13) {
			s.oldClient.Do(func() {
				s.options.Log.Warn("refused a client without TLS 1.3; Envoy needs tls_maximum_protocol_version: TLSv1_3",
					"client", hello.Conn.RemoteAddr())
			})
		}
		return s.current.Load(), nil
	}}
}
