package redis

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

const (
	checkEvery = time.Second
	// oldestMajor is the first Redis whose scripts can be refused whole when memory is short.
	oldestMajor = 7
)

// Ready says why Redis could not serve a decision when it was last checked, or returns nil.
func (c *Client) Ready() error { return *c.fault.Load() }

// check looks at Redis, and logs only a change.
func (c *Client) check() error {
	ctx, cancel := context.WithTimeout(c.life, 2*c.options.pipelineTimeout())
	defer cancel()
	before := c.fault.Load()
	wasHealthy := before != nil && *before == nil
	var err error
	if !wasHealthy {
		err = c.inspect(ctx)
	}
	if err == nil {
		err = c.readEpochs(ctx)
	}
	if err == nil {
		err = c.checkSkew(ctx)
	}
	if err != nil {
		err = c.failure(err)
		if cluster, ok := c.redis.(*goredis.ClusterClient); ok {
			cluster.ReloadState(c.life) // a dead master cannot say who has taken its place
		}
	}
	c.fault.Store(&err)
	switch {
	case c.life.Err() != nil, before == nil && isMisconfigured(err):
	case err == nil && !wasHealthy:
		c.options.Log.Info("connected to Redis", "address", c.target.String())
		c.advise(ctx)
	case err != nil && (wasHealthy || before == nil):
		c.options.Log.Error("calls are denied until Redis answers", "error", err)
	}
	return err
}

// unsuitableError is a server that answers, but is not what the address says or the scripts need.
type unsuitableError string

func (e unsuitableError) Error() string { return string(e) }

func isMisconfigured(err error) bool {
	_, unsuitable := errors.AsType[unsuitableError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return unsuitable || untrusted || goredis.IsAuthError(err) || goredis.IsPermissionError(err) ||
		goredis.HasErrorPrefix(err, "DB index") || goredis.HasErrorPrefix(err, "This instance has cluster support disabled")
}

// info is what INFO says. Hosted services allow that command, and often not CONFIG.
type info string

func (i info) field(name string) string {
	_, rest, _ := strings.Cut(string(i), "\n"+name+":")
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

// eachMaster calls visit, perhaps concurrently, for each master of a cluster, or for the one server.
func (c *Client) eachMaster(ctx context.Context, visit func(ctx context.Context, address string, node goredis.Cmdable) error) error {
	if cluster, ok := c.redis.(*goredis.ClusterClient); ok {
		return cluster.ForEachMaster(ctx, func(ctx context.Context, node *goredis.Client) error {
			return visit(ctx, node.Options().Addr, node)
		})
	}
	return visit(ctx, c.target.String(), c.redis)
}

// eachInfo calls visit with what each master says of itself, which is nothing if INFO is forbidden.
func (c *Client) eachInfo(ctx context.Context, visit func(address string, server info) error) error {
	return c.eachMaster(ctx, func(ctx context.Context, address string, node goredis.Cmdable) error {
		text, err := node.Info(ctx).Result()
		if err != nil && !goredis.IsPermissionError(err) && !goredis.HasErrorPrefix(err, "unknown command") {
			return err
		}
		return visit(address, info(text))
	})
}

func (c *Client) inspect(ctx context.Context) error {
	return c.eachInfo(ctx, func(_ string, server info) error {
		version, mode := server.field("redis_version"), cmp.Or(server.field("redis_mode"), server.field("server_mode"))
		digits, _, _ := strings.Cut(version, ".")
		switch major, err := strconv.Atoi(digits); {
		case mode == "sentinel":
			return unsuitableError("this is a Sentinel; add ?master_name=NAME to --redis")
		case mode == "cluster" && !c.target.IsClusterMode:
			return unsuitableError("this is a node of a cluster; add ?cluster=true to --redis")
		case err == nil && major < oldestMajor:
			return unsuitableError(fmt.Sprintf("this is version %s; pdp needs %d.0 or later", version, oldestMajor))
		}
		return nil
	})
}

// advise warns of settings under which Redis forgets what it has acknowledged.
func (c *Client) advise(ctx context.Context) {
	_ = c.eachInfo(ctx, func(address string, server info) error { // the next check reports a failure
		log := c.options.Log.With("address", address)
		switch policy := server.field("maxmemory_policy"); policy {
		case "noeviction":
		case "":
			log.Warn("Redis does not show its eviction policy; make sure that maxmemory-policy is noeviction")
		default:
			log.Warn("Redis's eviction policy can drop sessions and replay records, which lets an envelope pass twice; "+
				"set maxmemory-policy noeviction", "maxmemory_policy", policy)
		}
		if server.field("aof_enabled") == "0" {
			log.Warn("Redis has no append-only file, so a restart loses sessions and can undo revocations; set appendonly yes")
		}
		return nil
	})
}
