package main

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
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
)

// vpeKeyFlags say where the signing key is.
type vpeKeyFlags struct {
	file, secretFile, sshKey string
	transit                  transitFlags
}

var vpeKeySources = []string{"key", "secret-file", "ssh-key", "transit-key"}

func (k *vpeKeyFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&k.file, "key", "", "the private key's `file`: PEM, or an Ed25519 seed as hex or 32 bytes")
	flags.StringVar(&k.secretFile, "secret-file", "", "the `file` of an HMAC secret, as hex")
	flags.StringVar(&k.sshKey, "ssh-key", "", "the `key` in ssh-agent: its .pub file, SHA256 fingerprint or comment")
	k.transit.register(flags)
	flags.Lookup("transit-key").Usage = "sign with the Transit key of this `name`"
	command.MarkFlagsMutuallyExclusive(vpeKeySources...)
}

// with calls use with the signer, and then closes any connection to ssh-agent or OpenBao.
func (k *vpeKeyFlags) with(ctx context.Context, use func(*vpe.Signer) error) error {
	switch {
	case k.file != "":
		s, err := readVPEKey(k.file)
		if err != nil {
			return badInput(err)
		}
		return use(s)
	case k.secretFile != "":
		secret, err := vpe.ReadSecret(k.secretFile)
		if err != nil {
			return badInput(err)
		}
		return use(vpe.HMACSigner(secret))
	case k.sshKey != "":
		return withSSHAgent(ctx, k.sshKey, use)
	}
	config, err := k.transit.settings()
	if err != nil {
		return badInput(err)
	}
	if k.transit.key == "" {
		return badInput(errors.New("name the key with one of --" + strings.Join(vpeKeySources, ", --")))
	}
	client, err := openbao.Open(config)
	if err != nil {
		return badInput(err)
	}
	defer func() { _ = client.Close() }()
	remote, err := client.Signer(ctx, k.transit.key, 0)
	if err != nil {
		return err
	}
	s, err := vpe.SignerOf(remote)
	if err != nil {
		return badInput(err)
	}
	return use(s)
}

func readVPEKey(path string) (*vpe.Signer, error) {
	raw, err := fileio.Read(path, vpe.MaxKeyFile)
	if err != nil {
		return nil, err
	}
	if len(raw) == ed25519.SeedSize {
		return vpe.SignerOf(ed25519.NewKeyFromSeed(raw))
	}
	text, _ := textfile.Decode(raw) // PEM below names the cause.
	if seed, err := hex.DecodeString(strings.TrimSpace(string(text))); err == nil && len(seed) == ed25519.SeedSize {
		return vpe.SignerOf(ed25519.NewKeyFromSeed(seed))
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
			return vpe.SignerOf(private)
		}
	}
	return nil, fmt.Errorf(
		"%s holds no unencrypted private key as PEM, and no Ed25519 seed; for an SSH key, use ssh-add and --ssh-key", path)
}
