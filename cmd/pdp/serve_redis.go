package main

import (
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

func registerRedis(flags *pflag.FlagSet, s *redis.Settings) {
	flags.StringVar(&s.URL, "redis", "",
		"share sessions, the replay cache and rate limits through the Redis at this `URL`: redis[s]://HOST[?cluster=true|master_name=NAME]")
	flags.StringVar(&s.PasswordFile, "redis-password-file", "", "`file` with Redis's password")
	flags.StringVar(&s.SentinelPasswordFile, "redis-sentinel-password-file", "", "`file` with the Sentinels' password")
	flags.StringVar(&s.CAFile, "redis-ca", "",
		"PEM `file` of the certificate authorities to trust for rediss:// (default: the system's)")
	flags.StringVar(&s.CertFile, "redis-cert", "", "PEM `file` with a client certificate for Redis")
	flags.StringVar(&s.KeyFile, "redis-key", "", "PEM `file` with the private key for --redis-cert")
	flags.StringVar(&s.ServerName, "redis-server-name", "",
		"the `name` to expect in every node's certificate (default: each node's own address)")
	flags.DurationVar(&s.Timeout, "redis-timeout", redis.DefaultTimeout,
		"how long a call waits for Redis before it is denied")
}

func checkRedis(s redis.Settings) error {
	switch {
	case s.Timeout <= 0 || s.Timeout > 2*time.Minute:
		return errors.New("--redis-timeout must be more than zero and at most 2m")
	case s.URL != "":
		return s.Check()
	case s != redis.Settings{Timeout: s.Timeout}:
		return errors.New("the --redis-* flags need --redis")
	}
	return nil
}
