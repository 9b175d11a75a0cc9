package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	sigilumverifier "github.com/seal-pdp/seal-pdp/internal/format/sigilum/verifier"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

func newSigilumClaimsCommand() *cobra.Command {
	return newGroupCommand("claims", "Decide which keys may speak for a namespace to a service", "",
		newClaimsListCommand(),
		newClaimsSubmitCommand(),
		newClaimsVerdictCommand("approve", "Let a pending claim's key call its service"),
		newClaimsVerdictCommand("reject", "Turn a pending claim down"),
		newClaimsVerdictCommand("revoke", "End an approved claim, from the next call on"),
	)
}

// claimsWork is what a subcommand of `pdp sigilum claims` does with its arguments.
type claimsWork func(context.Context, claimsClient, []string) ([]sigilumverifier.Claim, error)

// withClaims makes command run work against the admin listener, and print the claims that it returns.
func withClaims(command *cobra.Command, work claimsWork) *cobra.Command {
	var admin adminFlags
	admin.register(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		client, err := admin.client()
		if err != nil {
			return err
		}
		// What was done before a failure is still shown.
		claims, err := work(command.Context(), claimsClient{client}, args)
		switch {
		case err != nil && len(claims) == 0:
			return err
		case admin.json:
			return cmp.Or(err, printJSON(command.OutOrStdout(), sigilumverifier.ClaimList{Claims: claims}))
		}
		table := newTable(command.OutOrStdout(), "CLAIM", "STATUS", "SERVICE", "KEY ID")
		for _, c := range claims {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.ID, c.Status, c.Service, c.KeyID)
		}
		return errors.Join(table.Flush(), err)
	}
	return command
}

type claimsClient struct{ *adminclient.Client }

func (c claimsClient) list(ctx context.Context, filter url.Values) ([]sigilumverifier.Claim, error) {
	var found sigilumverifier.ClaimList
	err := c.Do(ctx, http.MethodGet, sigilumverifier.ClaimsPath+"?"+filter.Encode(), nil, &found)
	return found.Claims, err
}

func (c claimsClient) decide(ctx context.Context, verb string, ids ...string) (decided []sigilumverifier.Claim, err error) {
	for _, id := range ids {
		var one sigilumverifier.Claim
		if failure := c.Do(ctx, http.MethodPost, sigilumverifier.ClaimsPath+"/"+url.PathEscape(id)+"/"+verb, nil, &one); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", id, failure))
		} else {
			decided = append(decided, one)
		}
	}
	return decided, err
}

func newClaimsListCommand() *cobra.Command {
	command := &cobra.Command{Use: "list", Short: "List claims", Args: cobra.NoArgs}
	flags := command.Flags()
	status := flags.String("status", "", "list only the claims in this `state`: pending, approved, rejected or revoked")
	namespace := flags.String("namespace", "", "list only the claims of this `namespace`")
	service := flags.String("service", "", "list only the claims to this `service`")
	key := flags.String("key", "", "list only the claims of this public `key` or key id")
	return withClaims(command, func(ctx context.Context, client claimsClient, _ []string) ([]sigilumverifier.Claim, error) {
		return client.list(ctx, url.Values{"status": {*status}, "namespace": {*namespace}, "service": {*service}, "key": {*key}})
	})
}

func newClaimsSubmitCommand() *cobra.Command {
	var asked sigilumverifier.Submission
	command := &cobra.Command{
		Use: "submit", Short: "Add a claim ahead of its key's first call, or reopen one that has ended", Args: cobra.NoArgs,
		Example: "  pdp sigilum claims submit --namespace acme --service files --key ed25519:… --approve",
	}
	flags := command.Flags()
	flags.StringVar(&asked.Namespace, "namespace", "", "the `namespace` that the key speaks for")
	flags.StringVar(&asked.Service, "service", "", "the `service` that it calls")
	flags.StringVar(&asked.PublicKey, "key", "", "the public `key`, as keygen prints it")
	approve := flags.Bool("approve", false, "approve the claim at once")
	return withClaims(command, func(ctx context.Context, client claimsClient, _ []string) ([]sigilumverifier.Claim, error) {
		submitted := sigilumverifier.Claim{Namespace: asked.Namespace, Service: asked.Service, PublicKey: asked.PublicKey}
		if err := submitted.Validate(); err != nil {
			return nil, badInput(fmt.Errorf("a claim needs --namespace, --service and --key: %w", err))
		}
		if err := client.Do(ctx, http.MethodPost, sigilumverifier.ClaimsPath, asked, &submitted); err != nil {
			return nil, err
		}
		if *approve {
			return client.decide(ctx, "approve", submitted.ID)
		}
		return []sigilumverifier.Claim{submitted}, nil
	})
}

func newClaimsVerdictCommand(verb, help string) *cobra.Command {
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
	return withClaims(command, func(ctx context.Context, client claimsClient, ids []string) ([]sigilumverifier.Claim, error) {
		if len(ids) == 0 {
			found, err := client.list(ctx, url.Values{"status": {sigilumverifier.Approved}, "key": {key}})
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
