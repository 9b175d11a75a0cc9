package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const variablePrefix = "PDP_"

func variableOf(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// applyEnvironment gives each flag that the command line left out the value of its PDP_ variable.
// A flag that repeats takes a list with commas.
func applyEnvironment(flags *pflag.FlagSet) error {
	var faults []error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := variableOf(flag.Name)
		values := []string{os.Getenv(name)}
		if flag.Changed || values[0] == "" {
			return
		}
		if _, repeats := flag.Value.(pflag.SliceValue); repeats {
			values = strings.Split(values[0], ",")
		}
		for _, value := range values {
			if err := flags.Set(flag.Name, value); err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(faults...)
}

// restrictions are the flags without which a command lets more through. An empty one usually comes from an unset
// variable in a shell or a template, so it is an error rather than a way to turn the restriction off.
var (
	restrictions = []string{
		"bundle-key", "sign", "allow-tool", "allow-path", "allow-domain", "only-tenant", "fail-on-widen", "strict",
	}
	serveRestrictions = []string{
		"bundle-refuse-older", "issuer", "audience", "single-use-jti", "approver-jwks", "approval-quorum", "routes", "redis",
		"tls-cert", "grpc-client-ca", "http-client-ca", "admin-client-ca", "transit-key", "evidence-transit-key",
		"action-seals", "audit-sync", "scan", "vpe-audience", "vpe-refuse-flagged", "basil-audience", "sigilum-origin",
	}
)

// checkRestrictions refuses a restriction that is given, but empty. Call it after applyEnvironment.
func checkRestrictions(command *cobra.Command) error {
	names := restrictions
	if command.Name() == "serve" {
		names = slices.Concat(names, serveRestrictions)
	}
	var faults []error
	for _, name := range names {
		flag := command.Flags().Lookup(name)
		_, inEnvironment := os.LookupEnv(variableOf(name))
		switch {
		case flag == nil:
		case flag.Changed && isEmpty(flag.Value):
			faults = append(faults, fmt.Errorf("--%s is empty, which would switch it off; give it a value, or leave the flag out", name))
		case !flag.Changed && inEnvironment:
			faults = append(faults, fmt.Errorf("%s is empty, which would switch --%s off; give it a value, or unset it", variableOf(name), name))
		}
	}
	return errors.Join(faults...)
}

func isEmpty(value pflag.Value) bool {
	if list, repeats := value.(pflag.SliceValue); repeats {
		return len(list.GetSlice()) == 0
	}
	return value.String() == ""
}
