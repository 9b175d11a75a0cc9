package natsapi

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/seal-pdp/seal-pdp/internal/base/certs"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/format"
)

// The defaults of the flags.
const (
	DefaultSubject  = "pdp.decide"
	DefaultQueue    = "pdp"
	DefaultInFlight = 512
)

// Settings says how to reach NATS, and what to answer there.
type Settings struct {
	// URL lists servers, with commas. It can hold a password, so no message repeats it.
	URL            string
	Subject, Queue string
	InFlight       int
	// PasswordFile holds the password of the URL's user, or a token if the URL names none.
	PasswordFile, CredsFile   string
	CAFile, CertFile, KeyFile string
	// TLSFirst starts the handshake without waiting for the server's greeting.
	TLSFirst bool
}

// target is Settings after parsing. Its servers' URLs have no credentials.
type target struct {
	servers []string
	user    *url.Userinfo
	secure  bool
	exposed bool
	options []nats.Option
}

// Check finds what is wrong with the settings without connecting.
func (s Settings) Check() error {
	_, err := s.target()
	return err
}

func (s Settings) target() (*target, error) {
	switch {
	case !format.PlainSubject(s.Subject):
		return nil, errors.New("--nats-subject must be words joined by dots, with no wildcard or space")
	case !format.PlainSubject(s.Queue):
		return nil, errors.New("--nats-queue must be a name with no wildcard or space")
	case s.InFlight < 1:
		return nil, errors.New("--nats-in-flight must be at least 1")
	}
	t, err := parseServers(s.URL)
	if err != nil {
		return nil, fmt.Errorf("--nats: %w", err)
	}
	return t, errors.Join(s.addLogin(t), s.addTLS(t))
}

func parseServers(list string) (*target, error) {
	t := &target{}
	for text := range strings.SplitSeq(list, ",") {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil || u.Scheme != "nats" && u.Scheme != "tls" || u.Hostname() == "" ||
			strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
			return nil, errors.New("want nats://[USER:PASSWORD@]HOST[:PORT], or tls:// for TLS, with commas between servers; " +
				"percent-encode any , / ? # % or @ in a password")
		}
		secure := u.Scheme == "tls"
		switch {
		case len(t.servers) > 0 && secure != t.secure:
			return nil, errors.New("the servers must all be nats:// or all be tls://")
		case u.User != nil && t.user != nil && u.User.String() != t.user.String():
			return nil, errors.New("the servers must share one login")
		case u.User != nil:
			t.user = u.User
		}
		t.secure = secure
		t.exposed = t.exposed || !secure && outbound.Exposed(u)
		t.servers = append(t.servers, u.Scheme+"://"+u.Host)
	}
	return t, nil
}

// addLogin reads each file again for each connection, so that a secret can be rotated.
func (s Settings) addLogin(t *target) error {
	password, hasPassword := t.user.Password()
	secret := func() string { return password }
	switch {
	case s.CredsFile != "" && (t.user != nil || s.PasswordFile != ""):
		return errors.New("--nats-creds is a whole login; leave out the user and the password")
	case s.CredsFile != "":
		return s.addCreds(t)
	case s.PasswordFile != "" && hasPassword:
		return errors.New("give the password in --nats or in --nats-password-file, not both")
	case s.PasswordFile != "":
		if _, err := outbound.ReadSecret(s.PasswordFile); err != nil {
			return fmt.Errorf("--nats-password-file: %w", err)
		}
		secret = func() string {
			text, _ := outbound.ReadSecret(s.PasswordFile) // The server refuses an empty one, and that is logged.
			return text
		}
	case t.user == nil:
		return nil
	case !hasPassword:
		t.options = append(t.options, nats.Token(t.user.Username()))
		return nil
	}
	if t.user == nil {
		t.options = append(t.options, nats.TokenHandler(secret))
	} else {
		t.options = append(t.options, nats.UserInfoHandler(func() (string, string) { return t.user.Username(), secret() }))
	}
	return nil
}

func (s Settings) addCreds(t *target) error {
	token := func() (string, error) {
		jwt, _, err := readCreds(s.CredsFile)
		return jwt, err
	}
	sign := func(nonce []byte) ([]byte, error) {
		_, key, err := readCreds(s.CredsFile)
		if err != nil {
			return nil, err
		}
		return key.Sign(nonce)
	}
	jwt, key, err := readCreds(s.CredsFile)
	if err != nil {
		return err
	}
	if jwt != "" {
		t.options = append(t.options, nats.UserJWT(token, sign))
		return nil
	}
	public, err := key.PublicKey()
	t.options = append(t.options, nats.Nkey(public, sign))
	return err
}

// readCreds reads a .creds file, or a user's seed alone, which has no JWT.
func readCreds(path string) (jwt string, key nkeys.KeyPair, err error) {
	text, err := outbound.ReadText(path)
	if err == nil {
		key, err = nkeys.ParseDecoratedUserNKey(text)
	}
	if err == nil && strings.Contains(string(text), "USER JWT") {
		jwt, err = nkeys.ParseDecoratedJWT(text)
	}
	if err != nil {
		return "", nil, fmt.Errorf("--nats-creds: %w", err)
	}
	return jwt, key, nil
}

func (s Settings) addTLS(t *target) error {
	switch {
	case !t.secure && (s.CAFile+s.CertFile+s.KeyFile != "" || s.TLSFirst):
		return errors.New("--nats-ca, --nats-cert, --nats-key and --nats-tls-first need a tls:// address")
	case (s.CertFile == "") != (s.KeyFile == ""):
		return errors.New("--nats-cert and --nats-key go together")
	case !t.secure:
		return nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	t.options = append(t.options, nats.Secure(config))
	if s.TLSFirst {
		t.options = append(t.options, nats.TLSHandshakeFirst())
	}
	return certs.Client{
		CAFile: s.CAFile, CertFile: s.CertFile, KeyFile: s.KeyFile,
		CAFlag: "--nats-ca", PairFlags: "--nats-cert",
	}.AddTo(config)
}
