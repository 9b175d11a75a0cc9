package sigilum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

func newClaimsCommand(shell format.Shell) *cobra.Command {
	return shell.Group("claims", "Decide which keys may speak for a namespace to a service",
		newListCommand(shell),
		newSubmitCommand(shell),
		newVerdictCommand(shell, "approve", "Let a pending claim's key call its service"),
		newVerdictCommand(shell, "reject", "Turn a pending claim down"),
		newVerdictCommand(shell, "revoke", "End an approved claim, from the next call on"),
	)
}

// withClaims makes command run work against the admin listener, and print the claims that it returns.
func withClaims(shell format.Shell, command *cobra.Command, work func(context.Context, claimsClient, []string) ([]claim, error)) *cobra.Command {
	admin := shell.Admin(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		client, err := admin.Client()
		if err != nil {
			return err
		}
		// What was done before a failure is still shown.
		claims, err := work(command.Context(), claimsClient{client}, args)
		switch {
		case err != nil && len(claims) == 0:
			return err
		case *admin.JSON:
			return cmp.Or(err, shell.PrintJSON(command.OutOrStdout(), claimList{claims}))
		}
		table := tabwriter.NewWriter(command.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "CLAIM\tSTATUS\tSERVICE\tKEY ID")
		for _, c := range claims {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.ID, c.Status, c.Service, c.KeyID)
		}
		return errors.Join(table.Flush(), err)
	}
	return command
}

type claimsClient struct{ *adminclient.Client }

func (c claimsClient) list(ctx context.Context, filter url.Values) ([]claim, error) {
	var found claimList
	err := c.Do(ctx, http.MethodGet, claimsPath+"?"+filter.Encode(), nil, &found)
	return found.Claims, err
}

func (c claimsClient) decide(ctx context.Context, verb string, ids ...string) (decided []claim, err error) {
	for _, id := range ids {
		var one claim
		if failure := c.Do(ctx, http.MethodPost, claimsPath+"/"+url.PathEscape(id)+"/"+verb, nil, &one); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", id, failure))
		} else {
			decided = append(decided, one)
		}
	}
	return decided, err
}

func newListCommand(shell format.Shell) *cobra.Command {
	command := &cobra.Command{Use: "list", Short: "List claims", Args: cobra.NoArgs}
	flags := command.Flags()
	status := flags.String("status", "", "only those in this `state`: pending, approved, rejected or revoked")
	namespace := flags.String("namespace", "", "only those of this `namespace`")
	service := flags.String("service", "", "only those to this `service`")
	key := flags.String("key", "", "only those of this public `key` or key id")
	return withClaims(shell, command, func(ctx context.Context, client claimsClient, _ []string) ([]claim, error) {
		return client.list(ctx, url.Values{"status": {*status}, "namespace": {*namespace}, "service": {*service}, "key": {*key}})
	})
}

func newSubmitCommand(shell format.Shell) *cobra.Command {
	var asked submission
	command := &cobra.Command{
		Use: "submit", Short: "Add a claim ahead of its key's first call, or reopen one that has ended", Args: cobra.NoArgs,
		Example: "  pdp sigilum claims submit --namespace acme --service files --key ed25519:… --approve",
	}
	flags := command.Flags()
	flags.StringVar(&asked.Namespace, "namespace", "", "the `namespace` that the key speaks for")
	flags.StringVar(&asked.Service, "service", "", "the `service` that it calls")
	flags.StringVar(&asked.PublicKey, "key", "", "the public `key`, as keygen prints it")
	approve := flags.Bool("approve", false, "approve the claim at once")
	return withClaims(shell, command, func(ctx context.Context, client claimsClient, _ []string) ([]claim, error) {
		submitted := claim{Namespace: asked.Namespace, Service: asked.Service, PublicKey: asked.PublicKey}
		if err := submitted.complete(); err != nil {
			return nil, shell.BadInput(fmt.Errorf("a claim needs --namespace, --service and --key: %w", err))
		}
		if err := client.Do(ctx, http.MethodPost, claimsPath, asked, &submitted); err != nil {
			return nil, err
		}
		if *approve {
			return client.decide(ctx, "approve", submitted.ID)
		}
		return []claim{submitted}, nil
	})
}

func newVerdictCommand(shell format.Shell, verb, help string) *cobra.Command {
	command := &cobra.Command{Use: verb + " CLAIM...", Short: help, Args: cobra.MinimumNArgs(1)}
	var key string
	if verb == "revoke" {
		command.Flags().StringVar(&key, "key", "", "revoke every approved claim of this public `key` or key id")
		command.Args = func(_ *cobra.Command, ids []string) error {
			if (key == "") == (len(ids) == 0) {
				return errors.New("give claim ids, or --key")
			}
			return nil
		}
	}
	return withClaims(shell, command, func(ctx context.Context, client claimsClient, ids []string) ([]claim, error) {
		if len(ids) == 0 {
			found, err := client.list(ctx, url.Values{"status": {approved}, "key": {key}})
			if err != nil || len(found) == 0 {
				return nil, cmp.Or(err, errors.New("that key has no approved claim"))
			}
			for _, c := range found {
				ids = append(ids, c.ID)
			}
		}
		return client.decide(ctx, verb, ids...)
	})
}
