package basil

import (
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
)

func registerFlags(flags *pflag.FlagSet) format.Starter {
	s := &settings{}
	flags.StringArrayVar(&s.keyFiles, "basil-key", nil, "`file` with the keys that open requests and sign responses (repeats, for rotation)")
	flags.StringArrayVar(&s.audiences, "basil-audience", nil, "also accept this `name` as aud, beside the key's id (repeats)")
	flags.DurationVar(&s.maxTTL, "basil-max-ttl", cose.DefaultTTL, "the longest life of a request")
	flags.DurationVar(&s.skew, "basil-clock-skew", defaultSkew, "how far a sender's clock may be off")
	flags.DurationVar(&s.maxTokenTTL, "basil-max-token-ttl", defaultMaxTokenTTL, "the longest life of a minted token, and that of one which asks for none")
	flags.StringArrayVar(&s.unsealFiles, "basil-unseal-key", nil, "`file` with a sealing key for UnsealCose (repeats)")
	return s.Start
}
