package redis

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

// DefaultTimeout leaves time to answer within the 200 ms that Envoy waits by default.
const DefaultTimeout = 150 * time.Millisecond

// Settings says how to reach Redis. Only URL is required.
type Settings struct {
	// URL can contain a password, so no message repeats it or a part of it that has not been understood.
	URL                                string
	PasswordFile, SentinelPasswordFile string
	CAFile, CertFile, KeyFile          string
	// ServerName is what every node's certificate must name. It is empty where each names its own address.
	ServerName string
	// Timeout bounds each wait for Redis that a decision makes.
	Timeout time.Duration
}

// Check finds what is wrong with the settings without connecting.
func (s Settings) Check() error {
	_, err := s.target()
	return err
}

// target is the parsed and checked form of Settings.
type target struct {
	goredis.UniversalOptions
	prefix string
}

func (t *target) String() string { return strings.Join(t.Addrs, ",") }

func (s Settings) target() (*target, error) {
	t, err := parseURL(s.URL)
	if err != nil {
		return nil, fmt.Errorf("--redis: %w", err)
	}
	if err := errors.Join(s.addPasswords(t), s.addCertificates(t)); err != nil {
		return nil, err
	}
	t.Protocol = 2
	t.DisableIdentity = true
	t.ContextTimeoutEnabled = true
	t.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	t.ReadTimeout, t.WriteTimeout = s.backgroundTimeout(), s.backgroundTimeout()
	// One resend gets past a connection that has died while idle. Every script can tell its own resend.
	t.MaxRetries, t.DialerRetries = 1, 1
	t.DialTimeout = s.pipelineTimeout()
	t.PoolSize = poolSize
	t.DialerRetryTimeout = time.Millisecond
	return t, nil
}

func (s Settings) timeout() time.Duration { return cmp.Or(s.Timeout, DefaultTimeout) }

// pipelineTimeout bounds a shared pipeline. It outlasts its callers, so that a slow handshake can finish for the next.
func (s Settings) pipelineTimeout() time.Duration { return max(time.Second, s.timeout()) }

// backgroundTimeout bounds a round trip that no decision waits for.
func (s Settings) backgroundTimeout() time.Duration { return max(5*time.Second, s.timeout()) }

const poolSize = 16

var (
	plainName = lazyregexp.New(`^[\w.:-]{1,64}$`)

	errSyntax = errors.New("want redis://[USER:PASSWORD@]HOST[:PORT][/DB][?OPTIONS], or rediss:// for TLS; " +
		"percent-encode any / ? # % or @ in a password")
	errOption = errors.New("the options are addr (repeats), cluster, master_name, sentinel_username and prefix, each with a value")
)

func parseURL(text string) (*target, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Scheme != "redis" && u.Scheme != "rediss" || u.Fragment != "" || strings.Contains(u.RawQuery, "@") {
		return nil, errSyntax
	}
	t := &target{prefix: "pdp"}
	t.Username = u.User.Username()
	t.Password, _ = u.User.Password()
	if u.Scheme == "rediss" {
		// With no ServerName each node is verified under the name by which it was reached.
		t.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	if db := strings.Trim(u.Path, "/"); db != "" {
		t.DB, err = strconv.Atoi(db)
		if err != nil || t.DB < 0 {
			return nil, errSyntax
		}
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, errOption
	}
	if err := t.readOptions(query); err != nil {
		return nil, err
	}
	port := "6379"
	if t.MasterName != "" {
		port = "26379"
	}
	t.Addrs = append([]string{net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))}, query["addr"]...)
	for _, address := range t.Addrs {
		host, port, err := net.SplitHostPort(address)
		if number, _ := strconv.Atoi(port); err != nil || host == "" || strings.Contains(host, ",") || number < 1 || number > 65535 {
			return nil, errors.New("each address must be one HOST:PORT; name further ones with ?addr=HOST:PORT")
		}
	}
	return t, t.checkShape()
}

func (t *target) readOptions(query url.Values) error {
	var cluster string
	single := map[string]*string{
		"cluster": &cluster, "master_name": &t.MasterName, "sentinel_username": &t.SentinelUsername, "prefix": &t.prefix,
	}
	for name, values := range query {
		if name == "addr" {
			continue
		}
		if single[name] == nil || len(values) != 1 || values[0] == "" {
			return errOption
		}
		*single[name] = values[0]
	}
	var err error
	t.IsClusterMode, err = strconv.ParseBool(cmp.Or(cluster, "false"))
	if err != nil {
		return errors.New("cluster must be true or false")
	}
	return nil
}

func (t *target) checkShape() error {
	switch {
	case !plainName.MatchString(t.prefix):
		return errors.New("prefix must be up to 64 letters, digits and . _ : -")
	case t.IsClusterMode && t.MasterName != "":
		return errors.New("give cluster=true or master_name, not both")
	case t.IsClusterMode && t.DB != 0:
		return errors.New("a cluster has only database 0; keep fleets apart with ?prefix=NAME")
	case len(t.Addrs) > 1 && !t.IsClusterMode && t.MasterName == "":
		return errors.New("several addresses need cluster=true, or master_name=NAME for Sentinel")
	}
	return nil
}

func (s Settings) addPasswords(t *target) (err error) {
	if s.SentinelPasswordFile != "" && t.MasterName == "" {
		return errors.New("--redis-sentinel-password-file needs ?master_name=NAME in --redis")
	}
	t.SentinelPassword, err = outbound.ReadOptionalSecret("--redis-sentinel-password-file", s.SentinelPasswordFile)
	if err != nil {
		return err
	}
	if s.PasswordFile == "" {
		if t.Username != "" && t.Password == "" {
			return errors.New("--redis names a user and no password; " +
				"write redis://:PASSWORD@HOST for a password alone, or use --redis-password-file")
		}
		return nil
	}
	if t.Password != "" {
		return errors.New("give the password in --redis or in --redis-password-file, not both")
	}
	// Each new connection reads the file, so the password can be rotated.
	t.CredentialsProviderContext = func(context.Context) (string, string, error) {
		password, err := outbound.ReadOptionalSecret("--redis-password-file", s.PasswordFile)
		return t.Username, password, err
	}
	_, _, err = t.CredentialsProviderContext(context.Background())
	return err
}
