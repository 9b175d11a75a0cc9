package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/policy/remote"
)

type pushOptions struct {
	source sourceFlags
	json   bool
}

func newBundlePushCommand() *cobra.Command {
	o := &pushOptions{}
	command := &cobra.Command{
		Use:   "push FILE oci://HOST/NAME:TAG",
		Short: "Publish a built bundle to an OCI registry",
		Long: `Publish a built bundle to an OCI registry, where pdp and stock opa can fetch it.
An archive that does not load is not pushed. Without a token, the credentials
are those that ` + "`docker login`" + ` saved.`,
		Example: "  pdp bundle push bundle.tar.gz oci://registry.example/agents/policy:prod",
		Args:    cobra.ExactArgs(2),
		RunE:    o.run,
	}
	o.source.register(command.Flags())
	command.Flags().BoolVar(&o.json, "json", false, "print JSON")
	return command
}

func (o *pushOptions) run(command *cobra.Command, args []string) error {
	settings, err := o.source.settings(args[1])
	if err != nil {
		return badInput(err)
	}
	registry, err := remote.OpenRegistry(args[1], settings.Access)
	if err != nil {
		return badInput(err)
	}
	archive, err := readArchive(args[0])
	if err != nil {
		return badInput(fmt.Errorf("%w; push takes the file that `pdp bundle build` writes", err))
	}
	bundle, err := bundles.Unpack(archive, settings.Keys...)
	if err != nil {
		return badInput(fmt.Errorf("%s does not load, so it was not pushed:\n%w", args[0], err))
	}
	address, err := registry.Push(command.Context(), archive)
	if err != nil {
		return fmt.Errorf("cannot push to %s: %w", registry, err)
	}
	if o.json {
		return printJSON(command.OutOrStdout(), map[string]string{"revision": bundle.Revision, "address": address})
	}
	fmt.Fprintf(command.OutOrStdout(), "Pushed revision %s to %s\nIts fixed address is %s\n", bundle.Revision, registry, address)
	return nil
}

func readArchive(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // It is only read.
	return remote.ReadArchive(file)
}
