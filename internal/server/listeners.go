package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"golang.org/x/net/netutil"

	"github.com/seal-pdp/seal-pdp/internal/base/certs"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/base/socket"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
)

const certificateInterval = time.Second

// Listening says where the three listeners are, and how they are protected.
type Listening struct {
	GRPC, HTTP, Admin Listener
	// Cert and Key turn TLS on for each listener that Plaintext does not name.
	Cert, Key string
	// Plaintext names the listeners that go without TLS, wherever they are.
	Plaintext []string
	// ClientCertOptional names the listeners that also serve clients without a certificate.
	ClientCertOptional []string
	SocketMode         fs.FileMode
	// MaxConnections bounds each listener's open connections.
	MaxConnections int
}

// Listener is one listener's own settings.
type Listener struct{ Address, ClientCA string }

// SettingError is a listener setting that cannot work.
type SettingError struct{ error }

// endpoint is a listener on its way from settings to serving.
type endpoint struct {
	name    string
	address socket.Address
	// tls is nil for plain text.
	tls *certs.Server
	// guardRoutes is set where the routes, not the handshake, ask for the client's certificate.
	guardRoutes bool
	service     service
	listener    net.Listener
}

// endpoints checks the settings and loads the certificates. It binds nothing.
func (l *Listening) endpoints(log *slog.Logger) (grpc, public, admin *endpoint, err error) {
	if (l.Cert == "") != (l.Key == "") {
		return nil, nil, nil, errors.New("--tls-cert and --tls-key go together")
	}
	for flag, names := range map[string][]string{"plaintext": l.Plaintext, "client-cert-optional": l.ClientCertOptional} {
		for _, name := range names {
			if name != "grpc" && name != "http" && name != "admin" {
				return nil, nil, nil, fmt.Errorf("--%s names %q; want grpc, http or admin", flag, name)
			}
		}
	}
	if l.MaxConnections < 1 {
		return nil, nil, nil, errors.New("--max-connections must be at least 1")
	}
	grpc, err = l.endpoint("grpc", "h2", l.GRPC, log)
	if err != nil {
		return nil, nil, nil, err
	}
	public, err = l.endpoint("http", "http/1.1", l.HTTP, log)
	if err != nil {
		return nil, nil, nil, err
	}
	admin, err = l.endpoint("admin", "http/1.1", l.Admin, log)
	return grpc, public, admin, err
}

func (l *Listening) endpoint(name, protocol string, own Listener, log *slog.Logger) (*endpoint, error) {
	address, err := socket.Parse(own.Address)
	if err == nil {
		address, err = address.Resolve()
	}
	if err != nil {
		return nil, fmt.Errorf("--%s is %q; %w", name, own.Address, err)
	}
	e := &endpoint{name: name, address: address}
	plain, optional := slices.Contains(l.Plaintext, name), slices.Contains(l.ClientCertOptional, name)
	switch {
	case optional && own.ClientCA == "":
		return nil, fmt.Errorf("--client-cert-optional %s needs --%[1]s-client-ca", name)
	case own.ClientCA != "" && (plain || l.Cert == ""):
		return nil, fmt.Errorf("--%s-client-ca needs TLS on that listener: give --tls-cert and --tls-key, and leave it out of --plaintext", name)
	case plain, l.Cert == "" && address.Local():
		return e, nil
	case l.Cert == "":
		return nil, fmt.Errorf("--%s %s can be reached from other machines; give --tls-cert and --tls-key, "+
			"or --plaintext %[1]s if a mesh or a private network protects it", name, own.Address)
	}
	e.guardRoutes = name == "admin" && own.ClientCA != "" && !optional
	e.tls, err = certs.NewServer(certs.Options{
		Cert: l.Cert, Key: l.Key, ClientCA: own.ClientCA, ClientOptional: optional || e.guardRoutes,
		Protocol: protocol, Log: log.With("listener", name),
	})
	return e, err
}

// bind listens, and reloads the TLS files when they change, until release is called.
func (e *endpoint) bind(settings *Listening, memory *intake.Intake, gauges *metrics.Metrics) (release func(), err error) {
	bound, err := e.address.Listen(settings.SocketMode)
	if err != nil {
		return nil, fmt.Errorf("--%s: %w", e.name, err)
	}
	e.address = e.address.Bound(bound)
	e.listener = memory.Listen(netutil.LimitListener(bound, settings.MaxConnections),
		intake.Kind{GRPC: e.name == "grpc", TLS: e.tls != nil, MaxConnections: settings.MaxConnections})
	stopReloading := func() {}
	if e.tls != nil {
		e.listener = tls.NewListener(e.listener, e.tls.Config())
		gauges.WatchTLS(e.name, e.tls.Expires, e.tls.Failing)
		stopReloading = periodic.Start(certificateInterval, e.tls.Reload)
	}
	return func() {
		stopReloading()
		_ = e.listener.Close() // Shutdown has usually closed it.
	}, nil
}

// requireCertificate lets only the two probes through without a client certificate, since a kubelet has none.
func requireCertificate(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if path := r.URL.EscapedPath(); path == "/healthz" || path == "/readyz" || r.TLS != nil && len(r.TLS.VerifiedChains) > 0 {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprintln(w, `{"error":"this listener needs a client certificate from an authority in --admin-client-ca"}`)
	})
}
