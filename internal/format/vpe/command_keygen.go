package vpe

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// writtenIdentity is an entry for identities/*.yaml.
type writtenIdentity struct {
	Format     string `yaml:"format"`
	Subject    string `yaml:"subject"`
	Context    string `yaml:"context"`
	Algorithm  string `yaml:"algorithm,omitempty"`
	PublicKey  string `yaml:"public_key,omitempty"`
	SecretFile string `yaml:"secret_file,omitempty"`
}

func newKeygenCommand(shell format.Shell) *cobra.Command {
	var (
		keys           keyFlags
		out, algorithm string
		listed         = writtenIdentity{Format: formatName}
	)
	command := &cobra.Command{
		Use: "keygen", Short: "Make a key, and print its identity for a bundle", Args: cobra.NoArgs,
		Long: `Make a key in the file of --out, and print its identity for a bundle's identities folder.
Given a key that exists, in a file, in ssh-agent or in Transit, it only prints the identity.`,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if out != "" {
				if keys.file, keys.secretFile, err = generate(out, algorithm); err != nil {
					return shell.BadInput(err)
				}
			}
			return printSigned(command, &keys, func(s *signer) ([]byte, error) {
				if listed.PublicKey = s.public(); s.algorithm() != algEd25519 {
					listed.Algorithm = s.algorithm()
				}
				if s.algorithm() == algHMAC {
					listed.SecretFile = filepath.Base(keys.secretFile)
				}
				var text strings.Builder
				encoder := yaml.NewEncoder(&text)
				encoder.SetIndent(2)
				err := encoder.Encode([]writtenIdentity{listed})
				return []byte(strings.TrimSpace(text.String())), err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&out, "out", "", "the new `file` for the private key or secret")
	flags.StringVar(&algorithm, "algorithm", algEd25519, "the new key's `algorithm`: "+strings.Join(algorithms, ", "))
	flags.StringVar(&listed.Subject, "subject", "agent:dev", "the `issuer` that signs with it")
	flags.StringVar(&listed.Context, "context", "default", "the `SecurityContext` that judges its calls")
	keys.register(command, shell)
	command.MarkFlagsOneRequired(append([]string{"out"}, keySources...)...)
	command.MarkFlagsMutuallyExclusive(append([]string{"out"}, keySources...)...)
	return command
}

// generate returns the path as that of a key or that of a secret.
func generate(path, algorithm string) (keyFile, secretFile string, err error) {
	var private crypto.Signer
	switch algorithm {
	case algHMAC:
		return "", path, fileio.Create(path, []byte(randomHex(minSecret)+"\n"), fileio.Private)
	case algEd25519:
		_, private, err = ed25519.GenerateKey(rand.Reader)
	case algP256:
		private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	default:
		err = fmt.Errorf("--algorithm is %q; want one of %s", algorithm, strings.Join(algorithms, ", "))
	}
	if err != nil {
		return "", "", err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return "", "", err
	}
	return path, "", fileio.Create(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), fileio.Private)
}

func newCertifyCommand(shell format.Shell) *cobra.Command {
	var (
		keys                          keyFlags
		subject, publicKey, chainFile string
		life                          time.Duration
	)
	command := &cobra.Command{
		Use: "certify", Short: "Start a certificate chain, or add a certificate to one", Args: cobra.NoArgs,
		Example: `  pdp vpe certify --key root.key --subject ca:root > root.json
  pdp vpe certify --key root.key --chain root.json --subject agent:writer --public-key HEX > writer.json`,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			var chain jsontree.Value
			var public key
			if err := principal.CheckName(subject); err != nil {
				return shell.BadInput(fmt.Errorf("--subject: %w", err))
			}
			if life < time.Second {
				return shell.BadInput(errors.New("--valid-for must be at least 1s"))
			}
			if chainFile != "" {
				if chain, err = readChain(command, chainFile); err != nil {
					return shell.BadInput(err)
				}
				if public, err = parsePublic(algEd25519, publicKey); err != nil {
					return shell.BadInput(fmt.Errorf("--public-key %w", err))
				}
			}
			return printSigned(command, &keys, func(s *signer) ([]byte, error) {
				if chainFile == "" {
					public = s.key
				}
				return certify(command.Context(), s, chain, subject, public, time.Now(), life)
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&subject, "subject", "", "the `name` to certify")
	flags.StringVar(&publicKey, "public-key", "", "the subject's Ed25519 key, as `hex`")
	flags.StringVar(&chainFile, "chain", "", "the `file` of the chain that ends at the signing key (default: make a root)")
	flags.DurationVar(&life, "valid-for", 90*24*time.Hour, "how long the certificate lasts")
	keys.register(command, shell)
	require(command, "subject")
	command.MarkFlagsRequiredTogether("chain", "public-key")
	return command
}
