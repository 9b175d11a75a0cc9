package vpe

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
)

// keyFlags say where the signing key is.
type keyFlags struct {
	shell                    format.Shell
	file, secretFile, sshKey string
	transit                  func() (*openbao.Client, string, error)
}

var keySources = []string{"key", "secret-file", "ssh-key", "transit-key"}

func (k *keyFlags) register(command *cobra.Command, shell format.Shell) {
	flags := command.Flags()
	flags.StringVar(&k.file, "key", "", "the private key's `file`: PEM, or an Ed25519 seed as hex or 32 bytes")
	flags.StringVar(&k.secretFile, "secret-file", "", "the `file` of an HMAC secret, as hex")
	flags.StringVar(&k.sshKey, "ssh-key", "", "the `key` in ssh-agent: its .pub file, SHA256 fingerprint or comment")
	k.shell, k.transit = shell, shell.Transit(flags)
	command.MarkFlagsMutuallyExclusive(keySources...)
}

// with calls use with the signer, and then closes any connection to ssh-agent or OpenBao.
func (k *keyFlags) with(ctx context.Context, use func(*signer) error) error {
	switch {
	case k.file != "":
		s, err := readPrivate(k.file)
		if err != nil {
			return k.shell.BadInput(err)
		}
		return use(s)
	case k.secretFile != "":
		secret, err := readSecret(k.secretFile)
		if err != nil {
			return k.shell.BadInput(err)
		}
		return use(hmacSigner(secret))
	case k.sshKey != "":
		return withAgent(ctx, k.sshKey, use)
	}
	client, name, err := k.transit()
	if err != nil {
		return err
	}
	if client != nil {
		defer func() { _ = client.Close() }()
	}
	if name == "" {
		return k.shell.BadInput(errors.New("name the key with one of --" + strings.Join(keySources, ", --")))
	}
	remote, err := client.Signer(ctx, name, 0)
	if err != nil {
		return err
	}
	s, err := signerOf(remote)
	if err != nil {
		return k.shell.BadInput(err)
	}
	return use(s)
}

func readPrivate(path string) (*signer, error) {
	raw, err := fileio.Read(path, maxKeyFile)
	if err != nil {
		return nil, err
	}
	if len(raw) == ed25519.SeedSize {
		return signerOf(ed25519.NewKeyFromSeed(raw))
	}
	text, _ := textfile.Decode(raw) // PEM below names the cause.
	if seed, err := hex.DecodeString(strings.TrimSpace(string(text))); err == nil && len(seed) == ed25519.SeedSize {
		return signerOf(ed25519.NewKeyFromSeed(seed))
	}
	blocks, err := textfile.PEM(raw)
	if err != nil && !errors.Is(err, textfile.ErrNoPEM) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, block := range blocks {
		parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
		if err != nil {
			parsed, err = x509.ParseECPrivateKey(block.Bytes)
		}
		if private, ok := parsed.(crypto.Signer); ok && err == nil {
			return signerOf(private)
		}
	}
	return nil, fmt.Errorf("%s holds no unencrypted private key as PEM, and no Ed25519 seed; for an SSH key, use ssh-add and --ssh-key", path)
}
