package main

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

const (
	defaultHTTP  = "127.0.0.1:8181"
	defaultGRPC  = "127.0.0.1:9191"
	defaultAdmin = "127.0.0.1:8282"
)

// stateFlag is --state. Its default is found late, since a container may have no home folder.
type stateFlag string

func (s *stateFlag) register(flags *pflag.FlagSet, purpose string) {
	flags.StringVar((*string)(s), "state", "", purpose+" (default: $XDG_STATE_HOME/pdp, or ~/.local/state/pdp)")
}

func (s stateFlag) path() (string, error) {
	if s != "" {
		return string(s), nil
	}
	return statedir.Default()
}

type logFlags struct{ level, format string }

func (l *logFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&l.level, "log-level", "info", "the lowest `level` to log: debug, info, warn or error")
	flags.StringVar(&l.format, "log-format", "text", "the log's `format`: text or json")
}

func (l *logFlags) logger(out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(l.level)) != nil {
		return nil, fmt.Errorf("--log-level is %q; want debug, info, warn or error", l.level)
	}
	options := &slog.HandlerOptions{Level: level}
	switch l.format {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return nil, fmt.Errorf("--log-format is %q; want text or json", l.format)
}

// registerClientTLS uses other names than the server's, so that both can read one environment.
func registerClientTLS(flags *pflag.FlagSet, t *adminclient.TLS) {
	flags.StringVar(&t.CA, "ca-cert", "", "use TLS, and trust the certificate authorities in this PEM `file`")
	flags.StringVar(&t.Cert, "client-cert", "", "authenticate with the client certificate in this PEM `file`")
	flags.StringVar(&t.Key, "client-key", "", "the client certificate's private key, a PEM `file`")
	flags.StringVar(&t.ServerName, "server-name", "",
		"the `name` to expect in the server's certificate (default: the address's host)")
}
