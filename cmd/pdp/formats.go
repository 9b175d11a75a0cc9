package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/seal"
)

// formatFlags are --formats and each format's own.
type formatFlags struct {
	chosen   []string
	starters map[string]format.Starter
}

func (f *formatFlags) register(groups *flagGroups) {
	groups.add("Envelope formats").StringSliceVar(&f.chosen, "formats", []string{format.SEAL},
		"the `formats` to accept, of "+strings.Join(builtin.Names(), ","))
	f.starters = map[string]format.Starter{}
	for _, definition := range builtin.All {
		f.starters[definition.Name] = definition.Flags(groups.add(definition.Title))
	}
}

func addFormatCommands(root *cobra.Command) {
	for _, definition := range builtin.All {
		command := definition.Command(format.Shell{
			BadInput: badInput, Denied: errDenied, Transit: lendTransit, Admin: lendAdmin, PrintJSON: printJSON,
			Group: func(use, short string, children ...*cobra.Command) *cobra.Command {
				return newGroupCommand(use, short, "", children...)
			},
			Load: func(path string) (*format.Message, error) { return loadSigners(path, definition.Name) },
		})
		command.GroupID = groupAgent
		root.AddCommand(command)
	}
}

func loadSigners(path, name string) (*format.Message, error) {
	bundle, err := bundles.Load(path)
	if err != nil {
		return nil, badInput(err)
	}
	return &format.Message{Bundle: bundle.Revision, Signers: bundle.Signers(name), Resources: func(call seal.Call) resource.Facts {
		facts, _ := bundle.Policy.Resources(call)
		return facts
	}}, nil
}

func lendAdmin(flags *pflag.FlagSet) format.Admin {
	admin := &adminFlags{}
	admin.register(flags)
	return format.Admin{Client: admin.client, JSON: &admin.json}
}

func lendTransit(flags *pflag.FlagSet) func() (*openbao.Client, string, error) {
	var transit transitFlags
	transit.register(flags)
	flags.Lookup("transit-key").Usage = "sign with the Transit key of this `name`"
	return func() (*openbao.Client, string, error) {
		config, err := transit.settings()
		if err != nil || config.Address == "" {
			return nil, "", badInput(err)
		}
		client, err := openbao.Open(config)
		return client, transit.key, badInput(err)
	}
}

func (f *formatFlags) apply(config *node.Config) error {
	config.Formats, config.NoSEAL = map[string]format.Starter{}, !slices.Contains(f.chosen, format.SEAL)
	for _, name := range f.chosen {
		if err := builtin.Check(name); err != nil {
			return fmt.Errorf("--formats: %w", err)
		}
		if name != format.SEAL {
			config.Formats[name] = f.starters[name]
		}
	}
	return nil
}
