package sigilum

import (
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format"
)

func registerFlags(flags *pflag.FlagSet) format.Starter {
	s := &settings{}
	flags.StringSliceVar(&s.origins, "sigilum-origin", nil, "a scheme and host that agents sign for, as a `URL` such as https://tools.example (repeatable)")
	flags.StringVar(&s.registry, "sigilum-registry", "", "take approved claims from the Sigilum registry at this `URL`, and keep none here")
	flags.StringSliceVar(&s.serviceKeys, "sigilum-registry-key", nil, "`service=file`: a service to read claims for, and the file with its API key (repeatable)")
	flags.StringVar(&s.identityFile, "sigilum-registry-identity", "", "the identity.json `file` that signs requests to the registry")
	flags.StringVar(&s.caFile, "sigilum-registry-ca", "", "also trust the authorities in this PEM `file` for the registry")
	flags.StringVar(&s.webhookSecretFile, "sigilum-webhook-secret-file", "", "accept the registry's webhooks, signed with the secret in this `file`")
	return s.start
}
