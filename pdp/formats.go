package pdp

import (
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	basilverifier "github.com/seal-pdp/seal-pdp/internal/format/basil/verifier"
	sigilumverifier "github.com/seal-pdp/seal-pdp/internal/format/sigilum/verifier"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	vpeverifier "github.com/seal-pdp/seal-pdp/internal/format/vpe/verifier"
)

// VPEConfig turns on Verified Prompt Envelopes, the format "vpe". Package envelope/vpe signs them.
type VPEConfig struct {
	// Audiences are those that an envelope may be signed for. At least one is required.
	Audiences []string
	// Secrets is the folder of the HMAC secrets that identities name in secret_file, if any do.
	Secrets string
}

// SigilumConfig turns on Sigilum's signed HTTP requests, the format "sigilum". Package envelope/sigilum signs them.
// A [Request] in this format needs its HTTP.
type SigilumConfig struct {
	// Origins are the schemes and hosts that agents may sign for, such as https://tools.example.
	Origins []string
	// Claims are the approved claims. A key without one is denied.
	Claims []SigilumClaim
}

// SigilumClaim lets a key speak for a namespace to a service.
type SigilumClaim struct {
	Namespace, Service string
	// PublicKey is "ed25519:" and the key in Base64, as an agent's Identity gives it.
	PublicKey string
}

// BasilConfig turns on Basil's sealed invocations, the format "basil". Package envelope/basil seals them.
// The answer for the caller is [Decision.Reply].
type BasilConfig struct {
	// KeyFiles hold the keys that open requests and sign responses, under an id that starts with basil://.
	// At least one is required, and a second one serves a rotation.
	KeyFiles []string
}

// formats returns what starts each format that is on beside SEAL. Their other settings are the defaults of `pdp serve`.
func (c *Config) formats() map[string]format.Starter {
	starters := map[string]format.Starter{}
	if c.VPE != nil {
		settings := vpeverifier.Settings{
			Audiences: slices.Clone(c.VPE.Audiences),
			Secrets:   c.VPE.Secrets,
			MaxTTL:    vpeverifier.DefaultMaxTTL,
		}
		starters[vpe.Name] = settings.Start
	}
	if c.Sigilum != nil {
		claims := make([]sigilumverifier.Claim, len(c.Sigilum.Claims))
		for i, claim := range c.Sigilum.Claims {
			claims[i] = sigilumverifier.Claim{Namespace: claim.Namespace, Service: claim.Service, PublicKey: claim.PublicKey}
		}
		settings := sigilumverifier.Settings{Origins: c.Sigilum.Origins, ApprovedClaims: claims}
		starters[sigilumverifier.Name] = settings.Start
	}
	if c.Basil != nil {
		settings := basilverifier.Settings{
			KeyFiles:    c.Basil.KeyFiles,
			MaxTTL:      cose.DefaultTTL,
			Skew:        basil.DefaultSkew,
			MaxTokenTTL: basilverifier.DefaultMaxTokenTTL,
		}
		starters[basilverifier.Name] = settings.Start
	}
	return starters
}
