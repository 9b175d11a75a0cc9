package vpe

import (
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format"
)

func serveFlags(flags *pflag.FlagSet) format.Starter {
	s := &settings{}
	flags.StringSliceVar(&s.audiences, "vpe-audience", nil, "accept envelopes for exactly these `audiences` (required with the format)")
	flags.StringVar(&s.secrets, "vpe-secrets", "", "the `folder` of HMAC secrets that identities name in secret_file")
	flags.DurationVar(&s.maxTTL, "vpe-max-ttl", defaultMaxTTL, "refuse an envelope that lasts longer")
	flags.BoolVar(&s.refuseFlagged, "vpe-refuse-flagged", false, "refuse a call in which the injection scan finds anything")
	flags.StringVar(&s.reportOnly, "vpe-report-only", "",
		"audit what VPE would refuse, and judge it under this `context` instead: anybody may then make the calls that it allows")
	return s.start
}
