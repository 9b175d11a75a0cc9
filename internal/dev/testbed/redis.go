package testbed

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"
)

// Redis is a running redis-server.
type Redis struct {
	*Process

	// Address is where it listens, and URL is the value for --redis.
	Address, URL string

	dir  string
	args []string
	env  []string
}

// DurableRedis is the settings under which Redis loses nothing when it is killed.
var DurableRedis = []string{"--appendonly", "yes", "--appendfsync", "always"}

// StartRedis starts a server that keeps nothing on disk unless the settings say so.
func StartRedis(t T, settings ...string) *Redis {
	t.Helper()
	return startRedis(t, "", settings...)
}

func startRedis(t T, config string, settings ...string) *Redis {
	t.Helper()
	r := &Redis{Address: FreeAddress(t), dir: t.TempDir()}
	r.URL = "redis://" + r.Address
	file := WriteFile(t, filepath.Join(r.dir, "redis.conf"), "bind 127.0.0.1\nport "+PortOf(r.Address)+"\n"+config)
	if !slices.Contains(settings, "--sentinel") {
		settings = append([]string{"--save", ""}, settings...)
	}
	r.args = append([]string{file}, settings...)
	r.launch(t)
	return r
}

// PortOf returns the port of an address.
func PortOf(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}

func (r *Redis) launch(t T) {
	t.Helper()
	cmd := Command(Part(t, "redis-server"), r.args...)
	cmd.Dir, cmd.Env = r.dir, append(cmd.Environ(), r.env...)
	r.Process = Start(t, cmd)
	r.Await(t, func() bool {
		if !Listening(r.Address) {
			return false
		}
		_, err := r.try("ping")
		return err == nil || redis.IsAuthError(err)
	})
}

// Restart kills the server, unless it is dead, and starts it again with the same folder and address.
func (r *Redis) Restart(t T) {
	t.Helper()
	r.Kill()
	r.launch(t)
}

// Flags returns those with which pdp uses this server and waits for it as long as a slow machine needs.
func (r *Redis) Flags() []string {
	return []string{"--redis", r.URL, "--redis-timeout", Patience.String()}
}

// Do runs one command, which must succeed.
func (r *Redis) Do(t T, command ...any) any {
	t.Helper()
	reply, err := r.try(command...)
	Check(t, err)
	return reply
}

func (r *Redis) try(command ...any) (any, error) {
	client := redis.NewClient(&redis.Options{Addr: r.Address, Protocol: 2, DisableIdentity: true, ReadTimeout: Patience})
	defer func() { _ = client.Close() }()
	return client.Do(context.Background(), command...).Result()
}

// AwaitReply repeats a command until its reply, as fmt prints it, holds text.
func (r *Redis) AwaitReply(t T, text string, command ...any) {
	t.Helper()
	Eventually(t, fmt.Sprintf("%q from %v", text, command), func() bool {
		reply, err := r.try(command...)
		return err == nil && strings.Contains(fmt.Sprint(reply), text)
	})
}

// StartRedisCluster starts three shards, and returns them with the value for --redis.
func StartRedisCluster(t T) (shards []*Redis, url string) {
	t.Helper()
	const count, slots = 3, 16384
	var buses []string
	for i := range count {
		bus := PortOf(FreeAddress(t))
		shard := StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", bus)
		shard.Do(t, "cluster", "addslotsrange", i*slots/count, (i+1)*slots/count-1)
		shard.Do(t, "cluster", "set-config-epoch", i+1)
		for j, earlier := range shards {
			shard.Do(t, "cluster", "meet", "127.0.0.1", PortOf(earlier.Address), buses[j])
		}
		shards, buses = append(shards, shard), append(buses, bus)
	}
	for _, shard := range shards {
		shard.AwaitReply(t, "cluster_state:ok", "cluster", "info")
	}
	return shards, shards[0].URL + "?cluster=true&addr=" + shards[1].Address
}

// Sentinel is a Sentinel that watches a master with one replica. Its URL finds whichever is master.
type Sentinel struct {
	*Redis

	Master, Replica *Redis
}

// StartSentinel returns once the Sentinel could fail over.
func StartSentinel(t T) *Sentinel {
	t.Helper()
	master := StartRedis(t, "--repl-diskless-sync-delay", "0")
	replica := StartRedis(t, "--replicaof", "127.0.0.1", PortOf(master.Address))
	replica.AwaitReply(t, "master_link_status:up", "info", "replication")
	s := &Sentinel{Master: master, Replica: replica}
	s.Redis = startRedis(t, "sentinel monitor main 127.0.0.1 "+PortOf(master.Address)+" 1\n", "--sentinel")
	s.URL += "?master_name=main"
	s.AwaitReply(t, "master-link-status ok", "sentinel", "replicas", "main")
	return s
}
