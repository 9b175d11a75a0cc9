package main

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// vpeIdentity is an entry for identities/*.yaml.
type vpeIdentity struct {
	Format     string `yaml:"format"`
	Subject    string `yaml:"subject"`
	Context    string `yaml:"context"`
	Algorithm  string `yaml:"algorithm,omitempty"`
	PublicKey  string `yaml:"public_key,omitempty"`
	SecretFile string `yaml:"secret_file,omitempty"`
}

func newVPEKeygenCommand() *cobra.Command {
	var (
		keys           vpeKeyFlags
		out, algorithm string
		listed         = vpeIdentity{Format: vpe.Name}
	)
	command := &cobra.Command{
		Use: "keygen", Short: "Make a key, and print its identity for a bundle", Args: cobra.NoArgs,
		Long: `Make a key in the file of --out, and print its identity for a bundle's identities folder.
Given a key that exists, in a file, in ssh-agent or in Transit, it only prints the identity.`,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if out != "" {
				keys.file, keys.secretFile, err = generateVPEKey(out, algorithm)
				if err != nil {
					return badInput(err)
				}
			}
			return printVPESigned(command, &keys, func(s *vpe.Signer) ([]byte, error) {
				listed.PublicKey = s.Public()
				if s.Algorithm() != vpe.AlgEd25519 {
					listed.Algorithm = s.Algorithm()
				}
				if s.Algorithm() == vpe.AlgHMAC {
					listed.SecretFile = filepath.Base(keys.secretFile)
				}
				var text strings.Builder
				encoder := yaml.NewEncoder(&text)
				encoder.SetIndent(2)
				err := encoder.Encode([]vpeIdentity{listed})
				return []byte(strings.TrimSpace(text.String())), err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&out, "out", "", "the new `file` for the private key or secret")
	flags.StringVar(&algorithm, "algorithm", vpe.AlgEd25519, "the new key's `algorithm`: "+strings.Join(vpe.Algorithms, ", "))
	flags.StringVar(&listed.Subject, "subject", "agent:dev", "the `issuer` that signs with it")
	flags.StringVar(&listed.Context, "context", "default", "the `SecurityContext` that judges its calls")
	keys.register(command)
	command.MarkFlagsOneRequired(append([]string{"out"}, vpeKeySources...)...)
	command.MarkFlagsMutuallyExclusive(append([]string{"out"}, vpeKeySources...)...)
	return command
}

// generateVPEKey returns the path as that of a key or that of a secret.
func generateVPEKey(path, algorithm string) (keyFile, secretFile string, err error) {
	var private crypto.Signer
	switch algorithm {
	case vpe.AlgHMAC:
		return "", path, fileio.Create(path, []byte(vpe.RandomHex(vpe.MinSecret)+"\n"), fileio.Private)
	case vpe.AlgEd25519:
		_, private, err = ed25519.GenerateKey(rand.Reader)
	case vpe.AlgP256:
		private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	default:
		err = fmt.Errorf("--algorithm is %q; want one of %s", algorithm, strings.Join(vpe.Algorithms, ", "))
	}
	if err != nil {
		return "", "", err
	}
	return path, "", writePrivateKey(fileio.Create, path, private)
}

func newVPECertifyCommand() *cobra.Command {
	var (
		keys                          vpeKeyFlags
		subject, publicKey, chainFile string
		life                          time.Duration
	)
	command := &cobra.Command{
		Use: "certify", Short: "Start a certificate chain, or add a certificate to one", Args: cobra.NoArgs,
		Example: `  pdp vpe certify --key root.key --subject ca:root > root.json
  pdp vpe certify --key root.key --chain root.json --subject agent:writer --public-key HEX > writer.json`,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			var chain jsontree.Value
			var public vpe.Key
			if err := principal.CheckName(subject); err != nil {
				return badInput(fmt.Errorf("--subject: %w", err))
			}
			if life < time.Second {
				return badInput(errors.New("--valid-for must be at least 1s"))
			}
			if chainFile != "" {
				chain, err = readVPEChain(command, chainFile)
				if err != nil {
					return badInput(err)
				}
				public, err = vpe.ParsePublic(vpe.AlgEd25519, publicKey)
				if err != nil {
					return badInput(fmt.Errorf("--public-key %w", err))
				}
			}
			return printVPESigned(command, &keys, func(s *vpe.Signer) ([]byte, error) {
				if chainFile == "" {
					public = s.Key
				}
				return vpe.Certify(command.Context(), s, chain, subject, public, time.Now(), life)
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&subject, "subject", "", "the `name` to certify")
	flags.StringVar(&publicKey, "public-key", "", "the subject's Ed25519 key, as `hex`")
	flags.StringVar(&chainFile, "chain", "", "the `file` of the chain that ends at the signing key (default: make a root)")
	flags.DurationVar(&life, "valid-for", 90*24*time.Hour, "how long the certificate lasts")
	keys.register(command)
	requireFlags(command, "subject")
	command.MarkFlagsRequiredTogether("chain", "public-key")
	return command
}
