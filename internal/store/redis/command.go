package redis

import (
	"context"
	_ "embed" // the scripts
	"errors"
	"fmt"
	"strconv"

	goredis "github.com/redis/go-redis/v9"
)

//go:embed lua/prelude.lua
var prelude string

// Script is Lua that has the names of lua/prelude.lua.
type Script struct{ source, hash string }

// NewScript returns a script that Redis refuses whole, never half-way, while it cannot take writes.
// flags are those of Redis's #!lua line.
func NewScript(body, flags string) *Script {
	source := "#!lua flags=" + flags + "\n" + prelude + body
	return &Script{source, goredis.NewScript(source).Hash()}
}

// Command is one command for Redis.
type Command struct {
	args   []any
	script *Script
}

// Read returns a command that changes nothing.
func Read(name, key string, args ...any) Command {
	return Command{args: append([]any{name, key}, args...)}
}

// Call returns the command that runs s.
func (s *Script) Call(keys []string, args ...any) Command {
	all := append(make([]any, 0, 3+len(keys)+len(args)), "evalsha", s.hash, len(keys))
	for _, key := range keys {
		all = append(all, key)
	}
	return Command{append(all, args...), s}
}

func (c Command) queue(ctx context.Context, pipe goredis.Pipeliner, withSource bool) *goredis.Cmd {
	args, firstKey := c.args, int8(1)
	if c.script != nil {
		firstKey = 3
	}
	if withSource {
		args = append([]any{"eval", c.script.source}, args[2:]...)
	}
	cmd := goredis.NewCmd(ctx, args...)
	cmd.SetFirstKeyPos(firstKey)
	_ = pipe.Process(ctx, cmd) // only queues it
	return cmd
}

// Reply is what Redis answered. A part that is absent or of another type reads as its zero value,
// so no script may use a zero value to mean success.
type Reply struct{ value any }

// Text returns a string.
func (r Reply) Text() string {
	text, _ := r.value.(string)
	return text
}

// Int returns an integer, or a string that spells one.
func (r Reply) Int() int64 {
	number, ok := r.value.(int64)
	if !ok {
		number, _ = strconv.ParseInt(r.Text(), 10, 64)
	}
	return number
}

// Len returns the length of a list.
func (r Reply) Len() int {
	list, _ := r.value.([]any)
	return len(list)
}

// At returns an element of a list.
func (r Reply) At(i int) Reply {
	if list, _ := r.value.([]any); i < len(list) {
		return Reply{list[i]}
	}
	return Reply{}
}

// Do sends commands in one pipeline of their own, for work that no decision waits for.
func (c *Client) Do(ctx context.Context, commands ...Command) ([]Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.backgroundTimeout())
	defer cancel()
	replies, err := repliesOf(c.exchange(ctx, commands))
	return replies, c.failure(err)
}

// One is Do for a single command.
func (c *Client) One(ctx context.Context, command Command) (Reply, error) {
	replies, err := c.Do(ctx, command)
	if err != nil {
		return Reply{}, err
	}
	return replies[0], nil
}

// exchange makes one round trip, and another for scripts that a restarted server no longer has.
func (c *Client) exchange(ctx context.Context, commands []Command) []*goredis.Cmd {
	pipe, sent := c.redis.Pipeline(), make([]*goredis.Cmd, len(commands))
	for i, command := range commands {
		sent[i] = command.queue(ctx, pipe, false)
	}
	execute(ctx, pipe)
	for i, cmd := range sent {
		if commands[i].script != nil && goredis.HasErrorPrefix(cmd.Err(), "NOSCRIPT") {
			sent[i] = commands[i].queue(ctx, pipe, true)
		}
	}
	execute(ctx, pipe)
	return sent
}

// execute leaves every command with an answer or an error. go-redis can leave neither when
// the connection fails to open.
func execute(ctx context.Context, pipe goredis.Pipeliner) {
	sent, err := pipe.Exec(ctx)
	if err == nil {
		return
	}
	for _, cmd := range sent {
		if generic, ok := cmd.(*goredis.Cmd); ok && generic.Err() == nil && generic.Val() == nil {
			cmd.SetErr(err)
		}
	}
}

func repliesOf(sent []*goredis.Cmd) ([]Reply, error) {
	replies := make([]Reply, len(sent))
	for i, cmd := range sent {
		if err := cmd.Err(); err != nil && !errors.Is(err, goredis.Nil) {
			return nil, err
		}
		replies[i] = Reply{cmd.Val()}
	}
	return replies, nil
}

// failure adds the server's address to an error. It returns nil for nil.
func (c *Client) failure(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("redis at %s: %w", c.target, err)
}
