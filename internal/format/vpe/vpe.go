// Package vpe verifies and signs Verified Prompt Envelopes, version 1.0.
//
// A signature covers a prompt, its scope, the issuer, the audience, the times, the nonce and the
// counter. It covers the tool call only where the prompt is that call; a call that travels beside
// the envelope is unsigned, and the scope alone limits it. A client needs only [Sign].
package vpe

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format"
)

const formatName = "vpe"

// Definition offers the format to the decision point.
//
// Internal: for pdp's own commands.
var Definition = &format.Definition{
	Name: formatName, Title: "Verified Prompt Envelopes",
	IdentityFields: identityFields, Index: index, Uncovers: uncovers, Flags: serveFlags, Command: newCommand, Detachable: true,
}

const defaultMaxTTL = 366 * 24 * time.Hour

// settings are the operator's.
type settings struct {
	audiences     []string
	secrets       string
	maxTTL        time.Duration
	refuseFlagged bool
	// reportOnly names the context that judges what would be refused.
	reportOnly string
}

func serveFlags(flags *pflag.FlagSet) format.Starter {
	var s settings
	flags.StringSliceVar(&s.audiences, "vpe-audience", nil, "accept envelopes for exactly these `audiences` (required with the format)")
	flags.StringVar(&s.secrets, "vpe-secrets", "", "the `folder` of HMAC secrets that identities name in secret_file")
	flags.DurationVar(&s.maxTTL, "vpe-max-ttl", defaultMaxTTL, "refuse an envelope that lasts longer")
	flags.BoolVar(&s.refuseFlagged, "vpe-refuse-flagged", false, "refuse a call in which the injection scan finds anything")
	flags.StringVar(&s.reportOnly, "vpe-report-only", "",
		"audit what VPE would refuse, and judge it under this `context` instead: anybody may then make the calls that it allows")
	return func(host format.Host) (format.Verifier, error) {
		if err := s.check(); err != nil {
			return nil, err
		}
		if s.refuseFlagged && host.Scan == nil {
			return nil, errors.New("--vpe-refuse-flagged needs the injection scan; add --scan")
		}
		if s.reportOnly != "" {
			host.Log.Warn("report-only: anybody who reaches a VPE route, signed or not, may make the calls that this context allows", "context", s.reportOnly)
		}
		return &verifier{settings: s, host: host}, nil
	}
}

func (s *settings) check() error {
	switch {
	case len(s.audiences) == 0 || slices.Contains(s.audiences, ""):
		return errors.New("--vpe-audience must name the audience that envelopes are signed for, such as agent:demo")
	case s.maxTTL < time.Second:
		return errors.New("--vpe-max-ttl must be at least 1s")
	case s.reportOnly == "true", s.reportOnly == "false", strings.HasPrefix(s.reportOnly, "-"):
		return fmt.Errorf("--vpe-report-only takes the name of the SecurityContext that judges unverified calls, not %q", s.reportOnly)
	case s.secrets == "":
		return nil
	}
	if info, err := os.Stat(s.secrets); err != nil || !info.IsDir() {
		return fmt.Errorf("--vpe-secrets: %s is no folder", s.secrets)
	}
	return nil
}
