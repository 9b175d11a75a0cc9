package main

import (
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	basilverifier "github.com/seal-pdp/seal-pdp/internal/format/basil/verifier"
	sigilumverifier "github.com/seal-pdp/seal-pdp/internal/format/sigilum/verifier"
	vpeverifier "github.com/seal-pdp/seal-pdp/internal/format/vpe/verifier"
)

func registerVPE(flags *pflag.FlagSet) format.Starter {
	s := &vpeverifier.Settings{}
	flags.StringSliceVar(&s.Audiences, "vpe-audience", nil,
		"accept envelopes for exactly these `audiences` (required with the format)")
	flags.StringVar(&s.Secrets, "vpe-secrets", "", "the `folder` of HMAC secrets that identities name in secret_file")
	flags.DurationVar(&s.MaxTTL, "vpe-max-ttl", vpeverifier.DefaultMaxTTL, "refuse an envelope that is valid for longer than this")
	flags.BoolVar(&s.RefuseFlagged, "vpe-refuse-flagged", false, "refuse a call in which the injection scan finds anything")
	flags.StringVar(&s.ReportOnly, "vpe-report-only", "",
		"audit what VPE would refuse, and judge it under this `context` instead: anybody may then make the calls that it allows")
	return s.Start
}

func registerSigilum(flags *pflag.FlagSet) format.Starter {
	s := &sigilumverifier.Settings{}
	flags.StringSliceVar(&s.Origins, "sigilum-origin", nil,
		"a scheme and host that agents sign for, as a `URL` such as https://tools.example (repeatable)")
	flags.StringVar(&s.Registry, "sigilum-registry", "",
		"take approved claims from the Sigilum registry at this `URL`, and keep none here")
	flags.StringSliceVar(&s.ServiceKeys, "sigilum-registry-key", nil,
		"`service=file`: a service to read claims for, and the file with its API key (repeatable)")
	flags.StringVar(&s.IdentityFile, "sigilum-registry-identity", "", "the identity.json `file` that signs requests to the registry")
	flags.StringVar(&s.CAFile, "sigilum-registry-ca", "", "also trust the certificate authorities in this PEM `file` for the registry")
	flags.StringVar(&s.WebhookSecretFile, "sigilum-webhook-secret-file", "",
		"accept the registry's webhooks, signed with the secret in this `file`")
	return s.Start
}

func registerBasil(flags *pflag.FlagSet) format.Starter {
	s := &basilverifier.Settings{}
	flags.StringArrayVar(&s.KeyFiles, "basil-key", nil,
		"`file` with the keys that open requests and sign responses (repeatable, for rotation)")
	flags.StringArrayVar(&s.Audiences, "basil-audience", nil, "also accept this `name` as aud, beside the key's id (repeatable)")
	flags.DurationVar(&s.MaxTTL, "basil-max-ttl", cose.DefaultTTL, "the longest time for which a request may be valid")
	flags.DurationVar(&s.Skew, "basil-clock-skew", basil.DefaultSkew, "how far a sender's clock may be off")
	flags.DurationVar(&s.MaxTokenTTL, "basil-max-token-ttl", basilverifier.DefaultMaxTokenTTL,
		"the longest lifetime of a minted token, and the lifetime when a request names none")
	flags.StringArrayVar(&s.UnsealFiles, "basil-unseal-key", nil, "`file` with a sealing key for UnsealCose (repeatable)")
	return s.Start
}
