package issuer

import (
	"context"
	"fmt"
	"time"
)

// Report is the state of the token key.
type Report struct {
	// Keeper is "local", or the path of the Transit key.
	Keeper   string          `json:"keeper"`
	Versions []VersionReport `json:"versions"`
	// Replicas counts the live ones that are in step, this one included.
	Replicas int      `json:"replicas"`
	Warnings []string `json:"warnings,omitempty"`
}

// VersionReport is one version. With local keys in a fleet it has a kid for each replica.
type VersionReport struct {
	Version     int       `json:"version"`
	State       State     `json:"state"`
	Algorithm   string    `json:"algorithm,omitempty"`
	KeyIDs      []string  `json:"kids,omitempty"`
	StagedAt    time.Time `json:"staged_at,omitzero"`
	ActivatedAt time.Time `json:"activated_at,omitzero"`
	RetiredAt   time.Time `json:"retired_at,omitzero"`
	// TokensUntil is a time by which every token under it has expired.
	TokensUntil time.Time `json:"tokens_until,omitzero"`
}

// Report says what this replica knows. What it cannot reach is a warning.
func (i *Issuer) Report(ctx context.Context) Report {
	i.Refresh(ctx)
	live := i.live.Load()
	report := Report{Keeper: i.keeper.name(), Versions: []VersionReport{}, Replicas: 1, Warnings: i.faults.list()}
	for _, number := range live.ring.numbers() {
		v := live.ring.Versions[number]
		line := VersionReport{
			Version: number, State: live.ring.state(number), StagedAt: instant(v.StagedAt),
			ActivatedAt: instant(v.ActivatedAt), RetiredAt: instant(v.RetiredAt), TokensUntil: instant(v.TokensUntil),
		}
		for _, key := range live.keys {
			if live.ring.Keys[key.ID].Version == number {
				line.Algorithm = key.Algorithm
				line.KeyIDs = append(line.KeyIDs, key.ID)
			}
		}
		report.Versions = append(report.Versions, line)
	}
	if live.active == 0 {
		report.Warnings = append(report.Warnings, "no version is active, so no token can be issued")
	}
	if i.fleet == nil {
		return report
	}
	following, behind, apart, err := i.fleet.others(ctx, live.ring.revision())
	report.Replicas += len(following)
	if err != nil {
		report.Warnings = append(report.Warnings, "the replicas cannot be listed: "+err.Error())
	}
	if len(behind) > 0 {
		report.Warnings = append(report.Warnings, fmt.Sprintf("these replicas have not followed the last change: %q", behind))
	}
	if len(apart) > 0 {
		report.Warnings = append(report.Warnings,
			fmt.Sprintf("these replicas have another --transit-key, and do not share our tokens: %q", apart))
	}
	return report
}

func instant(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}
