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
	flags.DurationVar(&a.HoldTTL, "hold-ttl", approval.DefaultHoldTTL,
		"how long a held call waits for a person's answer")
	flags.DurationVar(&a.ApprovalTTL, "approval-ttl", approval.DefaultApprovalTTL,
		"how long an approval stays usable, and how long a rejection stays in force")
	flags.IntVar(&a.MaxHolds, "max-holds", approval.DefaultMaxHolds,
		"how many `holds` of one subject may be pending, or approved and unused")
	flags.IntVar(&a.Quorum, "approval-quorum", 1, "how many different `approvers` a hold needs")
	flags.StringVar(&a.Roster, "approver-jwks", "",
		"accept only approvals that are signed with a key in this JWKS `file`")
	flags.StringVar(&a.Webhook.URL, "approval-webhook", "", "post each hold, and each answer to one, to this `URL`")
	flags.StringVar(&a.Webhook.SecretFile, "approval-webhook-secret-file", "",
		"`file` with the Base64 secret that signs the webhook's requests")
	flags.StringVar(&a.Webhook.CAFile, "approval-webhook-ca", "",
		"also trust the certificate authorities in this PEM `file` for the webhook")
}

func checkApproving(config *node.Config) error {
	a := &config.Approving
	hook := a.Webhook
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
