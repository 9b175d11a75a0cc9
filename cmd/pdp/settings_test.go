package main

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func findCommand(t *testing.T, path string) *cobra.Command {
	t.Helper()
	command, _, err := newRoot().Find(strings.Fields(path))
	testbed.Check(t, err)
	return command
}

// runLine is for command lines that end before they open anything.
func runLine(t *testing.T, args ...string) (status int, stderr string) {
	var out, errs bytes.Buffer
	return run(t.Context(), args, &out, &errs), errs.String()
}

func TestANearMissOfAVariableIsRefused(t *testing.T) {
	serve := findCommand(t, "serve")
	for meant, slips := range map[string][]string{
		"PDP_BUNDLE_KEY": {
			"PDP_BUNDLE_KEYS", "pdp_bundle_key", "PDP_Bundle_Key", "PDP_BUNDLE-KEY", "PDP-BUNDLE-KEY", "PDP_BUNDLEKEY", "PDP__BUNDLE_KEY",
			"PDPBUNDLE_KEY", "PDP_KEY_BUNDLE", "PDP_KEYS_BUNDLE", "PDP_BUNDEL_KEY", "PDP_BUNDLE_KEY ", "PDP_BUNDLE_KEY_FILE",
			"PDP_BUNDLE_PUBLIC_KEY", "PDP_BUNDLE_PUBLIC_KEYS", "PDP_SERVE_BUNDLE_KEY",
			"PDP_BUNDLE_PUBKEY", "PDP_BUNDLE_PUBKEYS", "PDP_BUNDLE_SIGNINGKEY", "PDP_BUNDLE_PUBLIC_KEY_FILE",
		},
		"PDP_REDIS":          {"PDP_REDIS_URL", "PDP_REDSI", "PDP_REDDIS"},
		"PDP_GRPC":           {"PDP_GRCP"},
		"PDP_GRPC_CLIENT_CA": {"PDP_CLIENT_CA_GRPC", "PDP_GRPC_CLIENTCA"},
		"PDP_AUDIENCE":       {"PDP_AUDIANCE"},
		"PDP_ACTION_SEALS":   {"PDP_ACTION_SEAL"},
		"PDP_TRANSIT_TOKEN":  {"PDP_TRANSIT_TOKN"},
		"PDP_FAIL_ON_WIDEN":  {"PDP_FAIL_ON_WIDER"},
	} {
		for _, name := range slips {
			_, err := checkVariables(serve, []string{name + "=hunter2"})
			if err == nil || !strings.Contains(err.Error(), "mean "+meant+"?") || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%s gave %v, want %s and no value", name, err, meant)
			}
		}
	}
	t.Setenv("PDP_BUNDLE_KEYS", "key.pem")
	if status, stderr := runLine(t, "version"); status != exitUsage || !strings.Contains(stderr, "PDP_BUNDLE_KEY?") {
		t.Errorf("got the status %d and %q", status, stderr)
	}
}

func TestOthersVariablesPassInSilence(t *testing.T) {
	names := slices.Concat(secretVariables, []string{
		"PATH", "PDP", "PDP_", "PHP_BUNDLE", "PDP_BINARY", "PDP_VERSION", "PDP_PID", "PDP_IMAGE", "PDP_HOME", "PDP_HOST", "PDP_NAME",
		"PDP_PORT", "PDP_SERVICE_HOST", "PDP_SERVICE_PORT", "PDP_SERVICE_PORT_GRPC", "PDP_PORT_8181_TCP", "PDP_PORT_8181_TCP_ADDR",
		"PDP_REDIS_PORT", "PDP_REDIS_SERVICE_HOST", "PDP_REDIS_PORT_6379_TCP_PROTO", "PDP_ADMIN_PORT", "PDP_ADMIN_SERVICE_PORT_HTTP_METRICS",
	})
	visitFlags(newRoot(), func(flag *pflag.Flag) { names = append(names, variableOf(flag.Name)) })
	for _, path := range []string{"serve", "version", "call", "session create", "audit verify"} {
		if warnings, err := checkVariables(findCommand(t, path), names); err != nil || warnings != nil {
			t.Errorf("pdp %s: %v, %q", path, err, warnings)
		}
	}
}

func TestAScriptsOwnVariableOnlyGetsAWarning(t *testing.T) {
	serve := findCommand(t, "serve")
	testbed.Check(t, serve.Flags().Set("state", "somewhere"))
	if warnings, err := checkVariables(serve, []string{"PDP_STATE_DIR=somewhere", "PDP_REDIS_PASSWORD=x"}); err != nil || len(warnings) != 2 {
		t.Errorf("got %v and %q, want two warnings", err, warnings)
	}
}

func TestAnAbbreviatedRestrictionIsNotSilent(t *testing.T) {
	serve := findCommand(t, "serve")
	for _, name := range []string{"PDP_AUD", "PDP_ISS", "PDP_QUORUM", "PDP_REFUSE_OLDER", "PDP_PUBKEY", "PDP_CLIENT_CA"} {
		if warnings, err := checkVariables(serve, []string{name + "=x"}); err == nil && len(warnings) == 0 {
			t.Errorf("%s is ignored in silence", name)
		}
	}
}

func TestAnEmptyRestrictionIsRefused(t *testing.T) {
	serve := findCommand(t, "serve")
	for _, name := range append(serveRestrictions, "bundle-key") {
		t.Run(name, func(t *testing.T) {
			t.Setenv(variableOf(name), "")
			if err := checkRestrictions(serve); err == nil || !strings.Contains(err.Error(), variableOf(name)+" is empty") {
				t.Errorf("got %v", err)
			}
		})
	}
	t.Setenv("PDP_SHADOW", "")
	t.Setenv("PDP_ISSUER", "")
	testbed.Check(t, serve.Flags().Set("issuer", "given"))
	testbed.Check(t, checkRestrictions(serve))
	status, stderr := runLine(t, "serve", "--grpc-client-ca=")
	if status != exitUsage || !strings.Contains(stderr, "--grpc-client-ca is empty") {
		t.Errorf("got the status %d and %q", status, stderr)
	}
}

func TestARepeatedFlagWarnsWithoutItsValues(t *testing.T) {
	_, stderr := runLine(t, "serve", "--redis", "redis://:hunter2@a", "--redis=redis://:hunter2@b", "--log-format=json",
		"--trust-jwks", "a", "--trust-jwks", "b", "--issuer", "--issuer")
	if !strings.Contains(stderr, `"level":"WARN","msg":"--redis is given more than once`) ||
		strings.Count(stderr, "last one wins") != 1 || strings.Contains(stderr, "hunter2") {
		t.Errorf("got %q", stderr)
	}
	_, stderr = runLine(t, "bundle", "build", t.TempDir(), "-o", "a", "--output", "-")
	if !strings.Contains(stderr, "pdp: warning: --output is given more than once") {
		t.Errorf("got %q", stderr)
	}
}

func TestEveryDurationTakesDaysAndEverySizeGiB(t *testing.T) {
	root := newRoot()
	visitFlags(root, acceptDays)
	samples := map[string]struct{ text, want, overflow string }{
		"duration": {"1w2d", "216h0m0s", "213504d"},
		"size":     {"1gi", "1GiB", "17179869185GiB"},
	}
	visitFlags(root, func(flag *pflag.Flag) {
		sample, found := samples[flag.Value.Type()]
		if !found {
			return
		}
		if err := flag.Value.Set(sample.text); err != nil || flag.Value.String() != sample.want {
			t.Errorf("--%s %s is %s, %v", flag.Name, sample.text, flag.Value, err)
		}
		if flag.Value.Set(sample.overflow) == nil {
			t.Errorf("--%s took %s", flag.Name, sample.overflow)
		}
	})
}
