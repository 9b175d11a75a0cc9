package main

import (
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

func registerAuditing(flags *pflag.FlagSet, a *node.Auditing) {
	a.FileSize = audit.DefaultFileSize
	a.UnverifiedRate = audit.DefaultUnverifiedRate
	a.SubjectRate = audit.DefaultSubjectRate
	flags.BoolVar(&a.Sync, "audit-sync", false,
		"answer only once the record is on the disk, so that a power cut loses none")
	flags.DurationVar(&a.HeadEvery, "audit-head-every", audit.DefaultHeadEvery,
		"how often the log is flushed to the disk and signed")
	flags.Var((*diskSize)(&a.FileSize), "audit-file-size", "start a new log file at this size")
	flags.DurationVar(&a.Retain, "audit-retain", 0,
		"delete log files that are older than this, such as 90d (default: keep all)")
	flags.Var((*diskSize)(&a.MaxSize), "audit-max-size",
		"delete the oldest files when the log exceeds this size, such as 50GiB (default: keep all)")
	flags.Var((*byteSize)(&a.UnverifiedRate), "audit-unverified-rate",
		"log bytes per second for unverified requests; beyond that they are only counted")
	flags.Var((*byteSize)(&a.SubjectRate), "audit-subject-rate",
		"log bytes per second for one subject's denials and pings; beyond that they are only counted")
	flags.Var((*byteSize)(&a.AllowedRate), "audit-allowed-rate",
		"log bytes per second for one subject's allowed calls; beyond that they are denied (default: no limit)")
	flags.StringVar(&a.TransitKey, "evidence-transit-key", "",
		"sign tree heads and action seals with the ed25519 Transit key of this `name`")
}

func checkAuditing(config *node.Config) error {
	switch a := config.Auditing; {
	case a.HeadEvery < 10*time.Millisecond:
		return errors.New("--audit-head-every must be at least 10ms")
	case a.Retain != 0 && a.Retain < time.Second:
		return errors.New("--audit-retain must be at least 1s, or 0 to keep all")
	case a.FileSize < 4<<10:
		return errors.New("--audit-file-size must be at least 4KiB")
	case a.MaxSize != 0 && a.MaxSize < 32<<10:
		return errors.New("--audit-max-size must be at least 32KiB, or 0 to keep all")
	case a.TransitKey != "" && config.Transit.Address == "":
		return errors.New("--evidence-transit-key needs --transit-addr")
	case a.TransitKey != "" && a.TransitKey == config.TransitKey:
		return errors.New("--evidence-transit-key must not be the key of --transit-key: rotating one would rotate the other")
	}
	return nil
}
