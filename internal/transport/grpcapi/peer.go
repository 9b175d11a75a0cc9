package grpcapi

import (
	"context"
	"crypto/tls"
	"net"

	"google.golang.org/grpc/credentials"
)

// listenerTLS lets a service see the client's certificate. The listener, not gRPC, speaks TLS.
type listenerTLS struct {
	credentials.TransportCredentials
}

func (l listenerTLS) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	secure, ok := conn.(*tls.Conn)
	if !ok {
		return l.TransportCredentials.ServerHandshake(conn)
	}
	// gRPC has set a deadline on the connection.
	if err := secure.HandshakeContext(context.Background()); err != nil {
		return nil, nil, err
	}
	info := credentials.TLSInfo{State: secure.ConnectionState()}
	info.SecurityLevel = credentials.PrivacyAndIntegrity
	return conn, info, nil
}

func (l listenerTLS) Clone() credentials.TransportCredentials { return l }
