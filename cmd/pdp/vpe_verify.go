package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	vpeverifier "github.com/seal-pdp/seal-pdp/internal/format/vpe/verifier"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

type vpeVerifyOptions struct {
	vpeverifier.Settings
	bundle, publicKey, secretFile string
	tool, document, at            string
}

func newVPEVerifyCommand() *cobra.Command {
	o := vpeVerifyOptions{Settings: vpeverifier.Settings{MaxTTL: math.MaxInt64}}
	command := &cobra.Command{
		Use: "verify [FILE]", Short: "Check an envelope without a server", Args: cobra.MaximumNArgs(1),
		Long: `Check an envelope's form, signatures, audience and times, and its scope if there is a call.
FILE, or standard input, holds the envelope or {"vpe": ENVELOPE, "call": CALL}.
Nothing is remembered, so a replay or an old counter passes, and policy is not asked.`,
		RunE: func(command *cobra.Command, args []string) error {
			m, err := o.message(command, inputPath(args))
			if err != nil {
				return badInput(err)
			}
			var readDocument func() ([]byte, error)
			if o.document != "" {
				readDocument = func() ([]byte, error) { return readInput(command, o.document) }
			}
			result, err := o.CheckOffline(m, readDocument)
			if refusal, ok := errors.AsType[*seal.Error](err); ok {
				result = vpeverifier.Verdict{Code: refusal.Code, Reason: refusal.Reason, Error: refusal.Message}
			} else if err != nil {
				return badInput(err)
			}
			encoder := json.NewEncoder(command.OutOrStdout())
			encoder.SetIndent("", "  ")
			if err := encoder.Encode(result); err != nil || result.Valid {
				return err
			}
			return errDenied
		},
	}
	flags := command.Flags()
	flags.StringSliceVar(&o.Audiences, "audience", nil, "the `audiences` to accept")
	flags.StringVar(&o.bundle, "bundle", "", "trust the identities of this bundle `folder` or archive")
	flags.StringVar(&o.Secrets, "vpe-secrets", "", "the `folder` of the HMAC secrets that the bundle's identities name")
	flags.StringVar(&o.publicKey, "public-key", "", "trust this Ed25519 or P-256 key, as `hex`, for any issuer")
	flags.StringVar(&o.secretFile, "secret-file", "", "trust the HMAC secret in this `file`, for any issuer")
	flags.StringVar(&o.tool, "tool", "", "the `tool` that the route names")
	flags.StringVar(&o.document, "document", "", "compare this `file` with doc_sha256")
	flags.StringVar(&o.at, "at", "", "judge at this `time`: Unix seconds or RFC 3339 (default: now)")
	requireFlags(command, "audience")
	command.MarkFlagsOneRequired("bundle", "public-key", "secret-file")
	command.MarkFlagsMutuallyExclusive("public-key", "secret-file")
	return command
}

func (o *vpeVerifyOptions) message(command *cobra.Command, path string) (m *format.Message, err error) {
	m = &format.Message{Resources: func(c seal.Call) resource.Facts { return new(resource.Keys).Find(c.Arguments) }}
	if o.bundle != "" {
		m, err = loadVPESigners(o.bundle)
		if err != nil {
			return nil, err
		}
	}
	// A key that is named is the only one trusted, also where PDP_BUNDLE is set.
	if o.publicKey != "" || o.secretFile != "" {
		m.Signers, err = o.oneKey()
		if err != nil {
			return nil, err
		}
	}
	m.Tool, m.Now = o.tool, time.Now()
	if o.at != "" {
		seconds, err := vpeverifier.ParseTime(o.at)
		if err != nil {
			return nil, fmt.Errorf("--at %w", err)
		}
		m.Now = time.Unix(seconds, 0)
	}
	m.Body, err = readTextInput(command, path)
	return m, err
}

// oneKey returns signers that consist of the key in --public-key or the secret in --secret-file.
func (o *vpeVerifyOptions) oneKey() (any, error) {
	if o.secretFile != "" {
		o.Secrets = filepath.Dir(o.secretFile)
		return vpeverifier.TrustOneKey(vpe.Key{}, filepath.Base(o.secretFile)), nil
	}
	algorithm := vpe.AlgEd25519
	if len(o.publicKey) > 128 { // An Ed25519 key has 64 hex digits, and a P-256 key 182.
		algorithm = vpe.AlgP256
	}
	public, err := vpe.ParsePublic(algorithm, o.publicKey)
	if err != nil {
		return nil, fmt.Errorf("--public-key %w", err)
	}
	return vpeverifier.TrustOneKey(public, ""), nil
}

// loadVPESigners returns a message that has a bundle's VPE identities, and its way to find a call's hosts.
func loadVPESigners(path string) (*format.Message, error) {
	bundle, err := bundles.Load(path)
	if err != nil {
		return nil, err
	}
	resources := func(call seal.Call) resource.Facts {
		facts, _ := bundle.Policy.Resources(call)
		return facts
	}
	return &format.Message{Bundle: bundle.Revision, Signers: bundle.Signers(vpe.Name), Resources: resources}, nil
}
