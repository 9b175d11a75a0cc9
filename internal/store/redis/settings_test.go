package redis_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

const secret = "s3cr3t"

func fileWith(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	testbed.Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
		t.Errorf("got %v, want %q and no password", err, want)
	}
}

func TestBadSettingsAreNamedWithoutThePassword(t *testing.T) {
	for url, want := range map[string]string{
		"localhost:6379":                      "want redis://",
		"http://:s3cr3t@h":                    "want redis://",
		"redis://u:s3cr3t/x@h":                "percent-encode",
		"redis://u:1/s3cr3t@h":                "percent-encode",
		"redis://u:1?s3cr3t@h":                "percent-encode",
		"redis://u:1#s3cr3t@h":                "percent-encode",
		"redis://u:%s3cr3t@h":                 "percent-encode",
		"redis://s3cr3t@h":                    "no password",
		"redis://":                            "HOST:PORT",
		"redis://h:99999":                     "HOST:PORT",
		"redis://a,b":                         "?addr=",
		"redis://h?password=s3cr3t":           "the options are",
		"redis://h?cluster=maybe":             "true or false",
		"redis://h?addr=b:1":                  "several addresses",
		"redis://h/1?cluster=true":            "database 0",
		"redis://h?cluster=1&master_name=m":   "not both",
		"redis://h?prefix={a}":                "prefix must",
		"redis://h?prefix=a&prefix=b":         "the options are",
		"redis://h?master_name=m&addr=s3cr3t": "HOST:PORT",
	} {
		t.Run(url, func(t *testing.T) { wantError(t, redis.Settings{URL: url}.Check(), want) })
	}
	file := fileWith(t, secret)
	for want, settings := range map[string]redis.Settings{
		"not both":           {URL: "redis://:s3cr3t@h", PasswordFile: file},
		"on one line":        {URL: "redis://h", PasswordFile: fileWith(t, "user\n"+secret)},
		"needs ?master_name": {URL: "redis://h", SentinelPasswordFile: file},
		"need a rediss://":   {URL: "redis://h", CAFile: file},
		"no PEM":             {URL: "rediss://h", CAFile: file},
		"go together":        {URL: "rediss://h", CertFile: file},
	} {
		wantError(t, settings.Check(), want)
	}
}

func FuzzNoErrorShowsThePassword(f *testing.F) {
	f.Add("", "")
	f.Add("1/", "?a=b#")
	f.Fuzz(func(t *testing.T, before, after string) {
		if err := (redis.Settings{URL: "redis://u:" + before + secret + after + "@h"}).Check(); err != nil {
			wantError(t, err, "--redis")
		}
	})
}

func TestPasswordsAndWarnings(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t, "--requirepass", secret, "--maxmemory-policy", "volatile-lru",
		"--user", "pdp", "on", ">"+secret, "~pdp:*", "+@all", "-@dangerous")
	for _, url := range []string{server.URL, "redis://:not-" + secret + "@" + server.Address} {
		_, err := tryJoin(t, redis.Settings{URL: url, Timeout: testbed.Patience}, "")
		wantError(t, err, map[bool]string{true: "NOAUTH", false: "WRONGPASS"}[url == server.URL])
	}
	for warning, settings := range map[string]redis.Settings{
		"maxmemory_policy=volatile-lru":     {URL: "redis://:" + secret + "@" + server.Address},
		"no append-only file":               {URL: server.URL, PasswordFile: fileWith(t, "\ufeff"+secret+"\r\n")},
		"does not show its eviction policy": {URL: "redis://pdp@" + server.Address, PasswordFile: fileWith(t, secret)},
	} {
		settings.Timeout = testbed.Patience
		r, err := tryJoin(t, settings, "")
		testbed.Check(t, err)
		s := r.register(warning)
		r.admit(s, fresh(s), "")
		if !r.log.has(warning) || r.log.has(secret) {
			t.Errorf("want %q and no password in:\n%s", warning, &r.log.text)
		}
	}
}

func TestTheWrongKindOfServerIsNamed(t *testing.T) {
	t.Parallel()
	single := testbed.StartRedis(t)
	for want, url := range map[string]string{
		"add ?cluster=true": testbed.StartRedis(t, "--cluster-enabled", "yes",
			"--cluster-port", testbed.PortOf(testbed.FreeAddress(t))).URL,
		"add ?master_name":         testbed.StartRedis(t, "--sentinel").URL,
		"cluster support disabled": single.URL + "?cluster=true",
		"DB index":                 single.URL + "/99",
	} {
		_, err := tryJoin(t, redis.Settings{URL: url, Timeout: testbed.Patience}, "")
		wantError(t, err, want)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	authority := testbed.NewAuthority(t)
	server, client, address := authority.Issue(t, "redis"), authority.Issue(t, "pdp"), testbed.FreeAddress(t)
	testbed.StartRedis(t, "--tls-port", testbed.PortOf(address), "--tls-ca-cert-file", authority.CertFile,
		"--tls-cert-file", server.CertFile, "--tls-key-file", server.KeyFile)
	settings := redis.Settings{URL: "rediss://" + address, Timeout: testbed.Patience}
	_, err := tryJoin(t, settings, "")
	wantError(t, err, "failed to verify certificate")

	settings.CAFile = authority.CertFile
	if r, err := tryJoin(t, settings, ""); err == nil && r.Ready() == nil {
		t.Error("ready without a client certificate")
	}

	settings.CertFile, settings.KeyFile = client.CertFile, client.KeyFile
	r, err := tryJoin(t, settings, "")
	testbed.Check(t, err)
	s := r.register("a")
	r.admit(s, fresh(s), "")
}

// A cluster announces its nodes by address, while a hosted one's certificates have only its name.
func TestAClusterOverTLSIsVerifiedByTheServerName(t *testing.T) {
	t.Parallel()
	authority := testbed.NewAuthority(t)
	certificate, address := authority.IssueFor(t, "redis.example"), testbed.FreeAddress(t)
	node := testbed.StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", testbed.PortOf(testbed.FreeAddress(t)),
		"--cluster-announce-ip", "127.0.0.1", "--tls-cluster", "yes", "--tls-port", testbed.PortOf(address), "--tls-auth-clients", "no",
		"--tls-ca-cert-file", authority.CertFile, "--tls-cert-file", certificate.CertFile, "--tls-key-file", certificate.KeyFile)
	node.Do(t, "cluster", "addslotsrange", 0, 16383)
	node.AwaitReply(t, "cluster_state:ok", "cluster", "info")

	settings := redis.Settings{URL: "rediss://" + address + "?cluster=true", CAFile: authority.CertFile, Timeout: testbed.Patience}
	_, err := tryJoin(t, settings, "")
	wantError(t, err, "failed to verify certificate")

	settings.ServerName = "redis.example"
	r, err := tryJoin(t, settings, "")
	testbed.Check(t, err)
	s := r.register("a")
	r.admit(s, fresh(s), "")
}
