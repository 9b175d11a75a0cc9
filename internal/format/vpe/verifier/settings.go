// Package verifier is VPE's part in the decision path. It checks an envelope against the bundle's identities,
// the replay cache and the stored counters, in the eight stages of VPE's specification.
package verifier

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
)

// Definition offers the format to the decision point.
var Definition = &format.Definition{
	Name:           vpe.Name,
	IdentityFields: identityFields,
	Index:          index,
	Uncovers:       uncovers,
	Detachable:     true,
}

// DefaultMaxTTL is the longest lifetime of an envelope, unless the operator sets another.
const DefaultMaxTTL = 366 * 24 * time.Hour

// Settings are what the operator chooses.
type Settings struct {
	Audiences     []string
	Secrets       string
	MaxTTL        time.Duration
	RefuseFlagged bool
	// ReportOnly names the context that judges what would be refused.
	ReportOnly string
}

// Start is the format's [format.Starter].
func (s *Settings) Start(host format.Host) (format.Verifier, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	if s.RefuseFlagged && host.Scan == nil {
		return nil, errors.New("--vpe-refuse-flagged needs the injection scan; add --scan")
	}
	if s.ReportOnly != "" {
		host.Log.Warn("report-only: anybody who reaches a VPE route, signed or not, may make the calls that this context allows",
			"context", s.ReportOnly)
	}
	return &verifier{Settings: *s, host: host}, nil
}

func (s *Settings) check() error {
	switch {
	case len(s.Audiences) == 0 || slices.Contains(s.Audiences, ""):
		return fmt.Errorf("%s must name the audience that envelopes are signed for, such as agent:demo",
			setting.Name("--vpe-audience", "Config.VPE.Audiences"))
	case s.MaxTTL < time.Second:
		return errors.New("--vpe-max-ttl must be at least 1s")
	case s.ReportOnly == "true", s.ReportOnly == "false", strings.HasPrefix(s.ReportOnly, "-"):
		return fmt.Errorf("--vpe-report-only takes the name of the SecurityContext that judges unverified calls, not %q", s.ReportOnly)
	case s.Secrets == "":
		return nil
	}
	if info, err := os.Stat(s.Secrets); err != nil || !info.IsDir() {
		return fmt.Errorf("%s: %s is no folder", secretsSetting(), s.Secrets)
	}
	return nil
}

func secretsSetting() string { return setting.Name("--vpe-secrets", "Config.VPE.Secrets") }
