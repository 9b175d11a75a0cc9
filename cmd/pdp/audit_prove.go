package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/evidence/callproof"
)

type auditProveOptions struct {
	evidenceFlags
	others []string
	proof  string
	json   bool
}

func newAuditProveCommand() *cobra.Command {
	o := &auditProveOptions{}
	command := &cobra.Command{
		Use:   "prove ENVELOPE",
		Short: "Show from the log alone that a session's key signed a call",
		Long: `Find the verdict on a SEAL envelope (a file, or - for standard input) and the
registration of its session, prove both against signed tree heads, and verify the
envelope under the registered key. Exits 1 if that cannot be done.`,
		Example: `  pdp audit prove envelope.json --json > proof.json
  pdp audit prove envelope.json --proof proof.json --jwks keys.json    # needs no log`,
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	flags := command.Flags()
	o.register(flags)
	flags.StringArrayVar(&o.others, "also", nil,
		"also search the log in this state or audit `folder` of another replica (repeatable)")
	flags.StringVar(&o.proof, "proof", "", "check the proof in this `file` instead of reading a log")
	flags.BoolVar(&o.json, "json", false, "print the proof as JSON, which --proof can check without the log")
	return command
}

func (o *auditProveOptions) run(command *cobra.Command, args []string) error {
	text, err := readText(command, args[0])
	if err != nil {
		return err
	}
	signed, err := parseSavedEnvelope(string(text))
	if err != nil {
		return badInput(fmt.Errorf("%s: %w", args[0], err))
	}
	proof, keys, err := o.load(command, signed)
	if err != nil {
		return err
	}
	finding, err := proof.Check(signed, keys)
	if err != nil {
		return fmt.Errorf("not proven: %w", err)
	}
	if o.json {
		return printJSON(command.OutOrStdout(), proof)
	}
	printFinding(command.OutOrStdout(), proof, finding)
	return nil
}

// parseSavedEnvelope accepts an envelope from any route. Some routes name the tool, so the payload does not.
// That name is not signed, so any name will do to parse such a payload.
func parseSavedEnvelope(text string) (*envelope.Envelope, error) {
	signed, err := envelope.Parse(text, envelope.Options{ISOTimestamp: true})
	if err == nil {
		return signed, nil
	}
	if routed, again := envelope.Parse(text, envelope.Options{ISOTimestamp: true, Tool: "route"}); again == nil {
		return routed, nil
	}
	return nil, err
}

// load returns the proof, from --proof or from the logs, and the keys to check it with.
func (o *auditProveOptions) load(command *cobra.Command, signed *envelope.Envelope) (*callproof.Proof, evidence.Keys, error) {
	var logs []string
	if o.proof == "" || len(o.jwks) == 0 {
		log, err := o.state.pathOrHooks()
		if err != nil {
			return nil, nil, badInput(err)
		}
		logs = append([]string{log}, o.others...)
	}
	keys, err := o.keys(command, logs...)
	if err != nil {
		return nil, nil, err
	}
	if o.proof == "" {
		proof, err := callproof.Find(command.Context(), logs, signed, keys)
		if err != nil {
			return nil, nil, fmt.Errorf("not proven: %w", err)
		}
		return proof, keys, nil
	}
	text, err := readText(command, o.proof)
	if err != nil {
		return nil, nil, err
	}
	proof := &callproof.Proof{}
	if err := json.Unmarshal(text, proof); err != nil {
		return nil, nil, fmt.Errorf("not proven: %s is no proof: %w", o.proof, err)
	}
	return proof, keys, nil
}

func printFinding(out io.Writer, proof *callproof.Proof, f *callproof.Finding) {
	fmt.Fprintf(out, "Proven: the key of the execution %s, subject %s, signed this call.\n  key      %s\n",
		plainWord(f.Session.Execution), plainWord(f.Session.Subject), f.Session.PublicKey)
	const place = "\n           record %d of the log %s, signed %s by %s\n"
	fmt.Fprint(out, "  session  ")
	describeRecord(out, &f.Session)
	fmt.Fprintf(out, place, proof.Session.Index, f.SessionHead.LogID, f.SessionHead.IssuedAt, f.SessionHead.KeyID)
	fmt.Fprint(out, "  call     ")
	describeRecord(out, &f.Call)
	fmt.Fprintf(out, place, proof.Call.Index, f.CallHead.LogID, f.CallHead.IssuedAt, f.CallHead.KeyID)
}
