package main

import (
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/seal"
)

func registerSeals(flags *pflag.FlagSet, s *mint.Settings) {
	flags.BoolVar(&s.On, "action-seals", false,
		"sign an action seal for each verdict on a verified caller, which others can check offline")
	flags.DurationVar(&s.TTL, "action-seal-ttl", mint.DefaultTTL, "how long an action seal counts as fresh")
	flags.StringVar(&s.Workspace, "workspace", mint.DefaultWorkspace,
		"the `name` that action seals give as workspaceId for callers without a tenant")
}

func checkSeals(s mint.Settings) error {
	switch {
	case s.TTL < time.Second:
		return errors.New("--action-seal-ttl must be at least 1s")
	case !seal.ValidToolName(s.Workspace):
		return errors.New("--workspace must be 1 to 256 of A-Z a-z 0-9 _ . : / -")
	}
	return nil
}
