package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
)

type buildOptions struct {
	bundles.BuildOptions
	output, keyFile string
	untested, json  bool
}

func newBundleBuildCommand() *cobra.Command {
	o := &buildOptions{}
	command := &cobra.Command{
		Use:   "build DIR -o FILE [--sign KEY.pem]",
		Short: "Check and test a bundle, and pack it as a standard OPA archive",
		Long: `Check and test a bundle, and pack it as a standard OPA .tar.gz. Nothing is written
if ` + "`pdp check` or `pdp test`" + ` fails. The same folder and key give the same bytes.`,
		Example: `  openssl genpkey -algorithm RSA -out key.pem && openssl pkey -in key.pem -pubout -out public.pem
  pdp bundle build policy -o bundle.tar.gz --sign key.pem
  pdp serve --bundle bundle.tar.gz --bundle-key public.pem`,
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	flags := command.Flags()
	flags.StringVarP(&o.output, "output", "o", "bundle.tar.gz", "the `file` to write")
	flags.StringVar(&o.keyFile, "sign", "", "sign with the private key in this PEM `file`: RSA, ECDSA or Ed25519")
	flags.StringVar(&o.Revision, "revision", "",
		"the revision's `name` (default: the manifest's, or a digest of the folder)")
	flags.BoolVar(&o.untested, "allow-untested", false, "build a bundle that has no tests")
	flags.BoolVar(&o.json, "json", false, "print JSON")
	return command
}

func (o *buildOptions) run(command *cobra.Command, args []string) (err error) {
	// An unset variable in a script must not yield an unsigned bundle.
	if command.Flags().Changed("sign") {
		o.Key, err = bundlesig.ReadPrivateKey(o.keyFile)
		if err != nil {
			return badInput(fmt.Errorf("--sign: %w", err))
		}
	}
	if err := checkOutput(o.output); err != nil {
		return badInput(err)
	}
	bundle, err := o.loadTested(command.Context(), args[0])
	if err != nil {
		return err
	}
	archive, err := bundle.Build(o.BuildOptions)
	if err != nil {
		return badInput(err)
	}
	// A server may be watching the file, and may run as another user.
	if err := fileio.Replace(o.output, archive, fileio.Public); err != nil {
		return err
	}
	o.Revision = cmp.Or(o.Revision, bundle.Revision)
	sum := fmt.Sprintf("%x", sha256.Sum256(archive))
	if o.json {
		built := map[string]any{"file": o.output, "revision": o.Revision, "sha256": sum, "signed": o.Key != nil}
		return printJSON(command.OutOrStdout(), built)
	}
	signed := "unsigned"
	if o.Key != nil {
		signed = "signed"
	}
	fmt.Fprintf(command.OutOrStdout(), "Built %s: revision %s, %s\nSHA-256 %s\n", o.output, o.Revision, signed, sum)
	return nil
}

// checkOutput refuses an output path that names a device, a key or a policy file, which the archive would replace.
func checkOutput(path string) error {
	info, err := os.Stat(path)
	switch {
	case path == "" || path == "-" || err == nil && !info.Mode().IsRegular():
		return fmt.Errorf("--output is %q; it must name a regular file", path)
	case err == nil && slices.Contains([]string{".pem", ".key", ".rego", ".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(path))):
		return fmt.Errorf("--output would replace %s, which is not an archive", path)
	}
	return nil
}

// loadTested returns the bundle if it passes its check and its tests, and did not change meanwhile.
func (o *buildOptions) loadTested(ctx context.Context, path string) (*bundles.Bundle, error) {
	bundle, err := bundles.Load(path)
	if err != nil {
		return nil, badInput(fmt.Errorf("nothing was built: the bundle does not load:\n%w", err))
	}
	if err := authoring.Check(path).Err(); err != nil {
		return nil, badInput(fmt.Errorf("nothing was built: the check failed:\n%w", err))
	}
	tested, err := authoring.Test(ctx, path)
	if err != nil {
		return nil, badInput(fmt.Errorf("nothing was built: the tests do not load:\n%w", err))
	}
	if err := tested.Err(); errors.Is(err, authoring.ErrNoTests) && !o.untested {
		return nil, fmt.Errorf("nothing was built: %w; or pass --allow-untested", err)
	} else if err != nil && !errors.Is(err, authoring.ErrNoTests) {
		return nil, fmt.Errorf("nothing was built: tests failed:\n%w", err)
	}
	if again, err := bundles.Load(path); err != nil || again.Digest() != bundle.Digest() {
		return nil, errors.New("nothing was built: the bundle changed while it was being tested")
	}
	return bundle, nil
}
