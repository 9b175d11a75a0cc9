package main

import (
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/server"
)

func registerListeners(flags *pflag.FlagSet, l *server.Listening) {
	flags.StringVar(&l.GRPC.Address, "grpc", defaultGRPC,
		"`address` for Envoy's gRPC filters: host:port, unix://PATH or vsock://CID:PORT")
	flags.StringVar(&l.HTTP.Address, "http", defaultHTTP, "`address` for /v1/decide and HTTP ext_authz")
	flags.StringVar(&l.Admin.Address, "admin", defaultAdmin, "`address` for sessions, status, health and metrics")
	l.SocketMode = 0o660
	flags.Var((*modeFlag)(&l.SocketMode), "socket-mode", "the file permissions of Unix sockets, in octal")
	flags.IntVar(&l.MaxConnections, "max-connections", 10000, "the most open `connections` on each listener")
}

func registerServerTLS(flags *pflag.FlagSet, l *server.Listening) {
	flags.StringVar(&l.Cert, "tls-cert", "",
		"serve TLS 1.3 with the certificate chain in this PEM `file`, reloaded on change")
	flags.StringVar(&l.Key, "tls-key", "", "the certificate's private key, a PEM `file`")
	flags.StringSliceVar(&l.Plaintext, "plaintext", nil,
		"serve these `listeners` without TLS, even on a non-loopback address: grpc,http,admin")
	flags.StringVar(&l.GRPC.ClientCA, "grpc-client-ca", "",
		"require gRPC clients to present a certificate from an authority in this PEM `file`")
	flags.StringVar(&l.HTTP.ClientCA, "http-client-ca", "",
		"require HTTP clients to present a certificate from an authority in this PEM `file`")
	flags.StringVar(&l.Admin.ClientCA, "admin-client-ca", "",
		"require admin clients to present a certificate from an authority in this PEM `file`, except at /healthz and /readyz")
	flags.StringSliceVar(&l.ClientCertOptional, "client-cert-optional", nil,
		"on these `listeners`, also serve clients that present no certificate")
}
