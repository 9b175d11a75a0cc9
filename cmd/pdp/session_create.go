package main

import (
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

type createOptions struct {
	*adminFlags
	session.Registration
	ttl  time.Duration
	file sessionFileFlag
}

func newSessionCreateCommand(admin *adminFlags) *cobra.Command {
	o := &createOptions{adminFlags: admin}
	command := &cobra.Command{
		Use:   "create --context NAME",
		Short: "Register a session, and save its key and token for `pdp call`",
		Long: `Register a session under a SecurityContext.

With --public-key, register an agent's own key and print its token. Without it,
make a key and save it with the token, for ` + "`pdp call`" + ` to use.
A key on disk is for development only: a real agent keeps its key in memory.`,
		Example: `  pdp session create --context research-safe
  pdp session create --context research-safe --sub crawler --public-key "$KEY" --json`,
		Args: cobra.NoArgs,
		RunE: o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.Context, "context", "", "the SecurityContext's `name` (required)")
	flags.StringVar(&o.Subject, "sub", "dev-agent", "the agent's `name`; rate limits are counted for each name")
	flags.StringVar(&o.Execution, "execution", "",
		"the session's execution `id`, which must not have been used before (default: a new one)")
	flags.StringVar(&o.Workload, "wid", "", "the workload's `id` (default: the execution id)")
	flags.StringVar(&o.Tenant, "tenant", "", "the tenant's `id`")
	flags.StringVar(&o.Parent, "parent", "",
		"the execution `id` of a parent session; this session ends when the parent does")
	flags.StringArrayVar(&o.ToolPatterns, "allow-tool", nil,
		"narrow the context to tools that match this `pattern` (repeatable)")
	registerFolders(flags, &o.Workspace, &o.Home)
	flags.StringVar(&o.Task, "task", "", "the `text` of what the user asked for; the addresses and links in it are vouched for")
	flags.DurationVar(&o.ttl, "ttl", time.Hour,
		"how long the token lasts, at most 24h; without --max-age the session ends with it")
	flags.Var((*wholeSeconds)(&o.MaxAgeSeconds), "max-age",
		"let the agent refresh its token until the session is this old")
	flags.StringVar(&o.PublicKey, "public-key", "",
		"register this Ed25519 public `key` (32 bytes in Base64) and print the token, saving nothing")
	o.file.register(flags, "`file` to save the key and token in")
	requireFlags(command, "context")
	return command
}

func (o *createOptions) run(command *cobra.Command, _ []string) error {
	if o.ttl < time.Second {
		return badInput(errors.New("--ttl must be at least 1s"))
	}
	client, err := o.client()
	if err != nil {
		return err
	}
	o.Execution = cmp.Or(o.Execution, "exec-"+uuid.NewString())
	o.TTLSeconds = int64(o.ttl / time.Second)
	var key ed25519.PrivateKey
	if o.PublicKey == "" {
		var public ed25519.PublicKey
		public, key = signkey.NewPair()
		o.PublicKey = base64.StdEncoding.EncodeToString(public)
	}
	var grant session.IssuedToken
	if err := client.Do(command.Context(), http.MethodPost, sessionsRoute, o.Registration, &grant); err != nil {
		return err
	}
	last := "Token      " + grant.Token
	if key != nil {
		path, err := o.file.save(o.state, &grant, key)
		if err != nil {
			return fmt.Errorf("session %s was registered, but its key could not be saved: %w", grant.Execution, err)
		}
		last = "Saved in   " + path + " (a key on disk is for development only)"
	}
	if o.json {
		return printJSON(command.OutOrStdout(), grant)
	}
	fmt.Fprintf(command.OutOrStdout(), "Execution  %s\nSubject    %s\nContext    %s\nExpires    %s\n%s\n",
		grant.Execution, grant.Subject, grant.Context, grant.ExpiresAt.Format(time.RFC3339), last)
	return nil
}
