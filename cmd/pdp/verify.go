package main

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// maxEvidenceFile has room for a tool's reply around the seal.
const maxEvidenceFile = 32 << 20

type verifySealOptions struct {
	jwks, approvers, receipt, arguments, at string
	json                                    bool
}

func newVerifyCommand() *cobra.Command {
	o := &verifySealOptions{}
	command := &cobra.Command{
		Use:   "seal FILE --jwks FILE [--receipt FILE]",
		Short: "Verify an action seal, and its receipt, with no network",
		Long: `Verify an action seal against public keys that you saved earlier. FILE, or - for
standard input, holds the seal, a JSON answer with the member "seal", or the header
` + actionseal.Header + `.

The exit status is 0 if the seal is genuine, even if it records a denial or is stale.
It is 1 if the seal or its receipt is not genuine, and 2 for an unusable file or flag.`,
		Example: `  curl -s 127.0.0.1:8181/api/v1/audit/public-key > pinned.json
  pdp verify seal answer.json --jwks pinned.json`,
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.jwks, "jwks", "", "JWKS `file` with the servers' public keys (required)")
	flags.StringVar(&o.approvers, "approver-jwks", "",
		"JWKS `file` with the approvers' public keys, for a seal with signed approvals")
	flags.StringVar(&o.receipt, "receipt", "", "also verify the receipt in this `file`")
	flags.StringVar(&o.arguments, "args-file", "", "also require that the call had the JSON arguments in this `file`")
	flags.StringVar(&o.at, "at", "", "report freshness at this RFC 3339 `time` (default: now)")
	flags.BoolVar(&o.json, "json", false, "print JSON")
	requireFlags(command, "jwks")
	return newGroupCommand("verify", "Check evidence offline", groupOperate, command)
}

func (o *verifySealOptions) run(command *cobra.Command, args []string) error {
	report, err := o.verify(command, args[0])
	if refusal, ok := errors.AsType[*actionseal.Error](err); ok {
		report = &sealReport{Reason: refusal.Reason, Error: refusal.Message}
		if refusal.Reason == actionseal.BadApproval && o.approvers == "" {
			report.Error += "; give the approvers' keys with --approver-jwks"
		}
	} else if err != nil {
		return badInput(err)
	}
	if !o.json {
		report.print(command.OutOrStdout())
	} else if err := printJSON(command.OutOrStdout(), report); err != nil {
		return err
	}
	if !report.OK {
		return errDenied
	}
	return nil
}

func (o *verifySealOptions) verify(command *cobra.Command, path string) (report *sealReport, err error) {
	now := time.Now()
	if o.at != "" {
		now, err = time.Parse(time.RFC3339, o.at)
		if err != nil {
			return nil, errors.New("--at must be a time such as 2026-06-01T12:00:00Z")
		}
	}
	var trust actionseal.Trust
	trust.Servers, err = readPinnedKeys(command, "--jwks", o.jwks)
	if err != nil {
		return nil, err
	}
	if o.approvers != "" {
		trust.Approvers, err = readPinnedKeys(command, "--approver-jwks", o.approvers)
		if err != nil {
			return nil, err
		}
	}
	saved, err := readEvidenceFile(command, "the seal", path)
	if err != nil {
		return nil, err
	}
	text, err := sealWithin(saved)
	if err != nil {
		return nil, err
	}
	verified, err := actionseal.Verify(text, trust)
	if err != nil {
		return nil, err
	}
	report = &sealReport{OK: true, Seal: verified, Fresh: new(verified.Fresh(now))}
	return report, o.checkExtras(command, report)
}

// checkExtras checks the receipt and the arguments if their flags are given. A flag that is given but empty, as by an
// unset shell variable, is an error and does not skip its check.
func (o *verifySealOptions) checkExtras(command *cobra.Command, report *sealReport) error {
	if command.Flags().Changed("receipt") {
		receipt, err := readEvidenceFile(command, "--receipt", o.receipt)
		if err != nil {
			return err
		}
		report.Inclusion, err = report.Seal.VerifyReceipt(receipt)
		if err != nil {
			return err
		}
	}
	if !command.Flags().Changed("args-file") {
		return nil
	}
	arguments, err := readEvidenceFile(command, "--args-file", o.arguments)
	if err != nil {
		return err
	}
	report.CallBound = true
	return report.Seal.CheckCall(report.Seal.ToolName, arguments)
}

func readPinnedKeys(command *cobra.Command, flag, path string) (keys actionseal.Keys, err error) {
	if strings.Contains(path, "://") {
		return keys, fmt.Errorf("%s takes a file: fetch the keys once, and keep that copy", flag)
	}
	text, err := readEvidenceFile(command, flag, path)
	if err != nil {
		return keys, err
	}
	keys, err = actionseal.ParseKeys(text)
	if err != nil {
		return keys, fmt.Errorf("%s %s: %w", flag, path, err)
	}
	return keys, nil
}

func readEvidenceFile(command *cobra.Command, what, path string) ([]byte, error) {
	raw, err := fileio.ReadArgument(command.InOrStdin(), path, maxEvidenceFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", what, err)
	}
	if text, err := textfile.Decode(raw); err == nil {
		return text, nil
	}
	return raw, nil // The verifier reports text that cannot be decoded as malformed evidence.
}

// sealWithin finds the seal in what a user is likely to have saved.
func sealWithin(text []byte) ([]byte, error) {
	root, err := jsontree.Parse(string(text))
	if err != nil {
		for line := range bytes.Lines(text) {
			if name, value, _ := bytes.Cut(line, []byte(":")); strings.EqualFold(string(name), actionseal.Header) {
				return bytes.TrimSpace(value), nil
			}
		}
		return bytes.TrimSpace(text), nil
	}
	if root.Get("kind").IsSet() {
		return text, nil
	}
	for _, answer := range []jsontree.Value{root, root.Get("error").Get("details")} {
		if answer.Get("seal").IsSet() {
			return []byte(answer.Get("seal").Raw()), nil
		}
		if answer.Get("allow").IsSet() {
			return nil, &actionseal.Error{
				Reason:  actionseal.Malformed,
				Message: "this answer has no seal: one needs --action-seals and a verified caller",
			}
		}
	}
	return text, nil
}
