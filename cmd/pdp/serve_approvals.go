package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

const longestHold = 7 * 24 * time.Hour

func registerApproving(flags *pflag.FlagSet, a *node.Approving) {
	flags.DurationVar(&a.HoldTTL, "hold-ttl", approval.DefaultHoldTTL, "how long a held call waits for a person's answer")
	flags.DurationVar(&a.ApprovalTTL, "approval-ttl", approval.DefaultApprovalTTL, "how long an approval can be used, and a rejection stands")
	flags.IntVar(&a.MaxHolds, "max-holds", approval.DefaultMaxHolds, "how many `holds` of one subject may be pending, or approved and unused")
	flags.IntVar(&a.Quorum, "approval-quorum", 1, "how many different `approvers` a hold needs")
	flags.StringVar(&a.Roster, "approver-jwks", "", "count only approvals that are signed with the keys in this `file`")
	flags.StringVar(&a.Webhook.URL, "approval-webhook", "", "announce holds and their answers to this `URL`")
	flags.StringVar(&a.Webhook.SecretFile, "approval-webhook-secret-file", "", "`file` with the Base64 secret that signs the webhook")
	flags.StringVar(&a.Webhook.CAFile, "approval-webhook-ca", "", "PEM `file` with further authorities for the webhook's receiver")
}

func checkApproving(config *node.Config) error {
	a, hook := &config.Approving, config.Approving.Webhook
	switch {
	case min(a.HoldTTL, a.ApprovalTTL) < time.Second || max(a.HoldTTL, a.ApprovalTTL) > longestHold:
		return errors.New("--hold-ttl and --approval-ttl must be from 1s to 168h")
	case a.MaxHolds < 1 || a.MaxHolds > approval.MaxHolds:
		return fmt.Errorf("--max-holds must be from 1 to %d", approval.MaxHolds)
	case a.Quorum < 1 || a.Quorum > approval.MaxQuorum:
		return fmt.Errorf("--approval-quorum must be from 1 to %d", approval.MaxQuorum)
	case a.Quorum > 1 && a.Roster == "" && config.OIDC.Issuer == "":
		return errors.New("--approval-quorum needs --approver-jwks or --oidc-issuer to tell approvers apart")
	case (hook.URL == "") != (hook.SecretFile == ""), hook.URL == "" && hook.CAFile != "":
		return errors.New("a webhook needs both --approval-webhook and --approval-webhook-secret-file")
	}
	if hook.URL != "" {
		if err := hook.Check(); err != nil {
			return fmt.Errorf("--approval-webhook: %w", err)
		}
	}
	if a.Roster == "" {
		return nil
	}
	roster, err := approval.ReadRoster(a.Roster)
	if err != nil {
		return fmt.Errorf("--approver-jwks: %w", err)
	}
	if roster.People() < a.Quorum {
		return fmt.Errorf("--approval-quorum is %d, but --approver-jwks names only %d", a.Quorum, roster.People())
	}
	return nil
}
