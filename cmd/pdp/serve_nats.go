package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/transport/natsapi"
)

func registerNATS(flags *pflag.FlagSet, s *natsapi.Settings) {
	flags.StringVar(&s.URL, "nats", "",
		"also answer requests from the NATS server at this `URL`: nats://HOST or tls://HOST, or several with commas")
	flags.StringVar(&s.Subject, "nats-subject", natsapi.DefaultSubject,
		"the NATS `subject` for SEAL calls; other formats and fixed tools use SUBJECT.FORMAT[.TOOL]")
	flags.StringVar(&s.Queue, "nats-queue", natsapi.DefaultQueue, "the queue `group` that replicas share")
	flags.IntVar(&s.InFlight, "nats-in-flight", natsapi.DefaultInFlight,
		"the most NATS `requests` being answered at once; more are denied with code 3002")
	flags.StringVar(&s.PasswordFile, "nats-password-file", "",
		"`file` with the password of the user in the URL, or with a token if the URL has no user")
	flags.StringVar(&s.CredsFile, "nats-creds", "",
		"log in with this .creds `file`, or with a file that holds a user's NKey seed")
	flags.StringVar(&s.CAFile, "nats-ca", "",
		"PEM `file` of the certificate authorities to trust for tls:// (default: the system's)")
	flags.StringVar(&s.CertFile, "nats-cert", "", "PEM `file` with a client certificate for NATS")
	flags.StringVar(&s.KeyFile, "nats-key", "", "PEM `file` with the private key for --nats-cert")
	flags.BoolVar(&s.TLSFirst, "nats-tls-first", false,
		"start TLS before the server's greeting, as handshake_first and TLS proxies need")
}

func checkNATS(flags *pflag.FlagSet, s natsapi.Settings) (err error) {
	if s.URL != "" {
		return s.Check()
	}
	if flags.Changed("nats") {
		return errors.New("--nats is empty; give an address, or leave the flag out")
	}
	flags.Visit(func(flag *pflag.Flag) {
		if strings.HasPrefix(flag.Name, "nats-") {
			err = fmt.Errorf("--%s needs --nats", flag.Name)
		}
	})
	return err
}
