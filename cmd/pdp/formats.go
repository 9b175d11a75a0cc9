package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format"
	basilverifier "github.com/seal-pdp/seal-pdp/internal/format/basil/verifier"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	sigilumverifier "github.com/seal-pdp/seal-pdp/internal/format/sigilum/verifier"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

// formatFlags are --formats and each format's own.
type formatFlags struct {
	chosen   []string
	starters map[string]format.Starter
}

func (f *formatFlags) register(groups *flagGroups) {
	groups.add("Envelope formats").StringSliceVar(&f.chosen, "formats", []string{format.SEAL},
		"the `formats` to accept, of "+strings.Join(builtin.Names(), ","))
	f.starters = map[string]format.Starter{
		vpe.Name:             registerVPE(groups.add("Verified Prompt Envelopes")),
		sigilumverifier.Name: registerSigilum(groups.add("Sigilum")),
		basilverifier.Name:   registerBasil(groups.add("Basil")),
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
