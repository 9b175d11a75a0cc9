// Package verifier is VPE's part in the decision path. It checks an envelope against the bundle's identities,
// the replay cache and the stored counters, in the eight stages of VPE's specification.
package vpe

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format"
)

// formatName is the format's name in a route and in an identity.
const formatName = "vpe"

// Definition offers the format to the decision point.
var Definition = &format.Definition{
	Name: formatName, Title: "Verified Prompt Envelopes",
	IdentityFields: identityFields, Index: index, Uncovers: uncovers, Flags: serveFlags, Command: newCommand, Detachable: true,
}

// defaultMaxTTL is the longest lifetime of an envelope, unless the operator sets another.
const defaultMaxTTL = 366 * 24 * time.Hour

// settings are what the operator chooses.
type settings struct {
	audiences     []string
	secrets       string
	maxTTL        time.Duration
	refuseFlagged bool
	// reportOnly names the context that judges what would be refused.
	reportOnly string
}

// start is the format's [format.Starter].
func (s *settings) start(host format.Host) (format.Verifier, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	if s.refuseFlagged && host.Scan == nil {
		return nil, errors.New("--vpe-refuse-flagged needs the injection scan; add --scan")
	}
	if s.reportOnly != "" {
		host.Log.Warn("report-only: anybody who reaches a VPE route, signed or not, may make the calls that this context allows", "context", s.reportOnly)
	}
	return &verifier{settings: *s, host: host}, nil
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
