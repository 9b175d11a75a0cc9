package main

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
)

// scanFlags are the injection scan's, which `pdp serve` and `pdp scan` share.
type scanFlags struct {
	on         bool
	classifier scan.ClassifierSettings
}

func (s *scanFlags) register(flags *pflag.FlagSet) {
	flags.BoolVar(&s.on, "scan", false,
		"look for prompt injection in each call, and give the findings to rules as input.signals")
	s.registerClassifier(flags)
}

func (s *scanFlags) registerClassifier(flags *pflag.FlagSet) {
	c := &s.classifier
	flags.StringVar(&c.URL, "scan-classifier", "", "also send the text to the classifier at this `URL`")
	flags.StringVar(&c.TokenFile, "scan-token-file", "", "`file` with the classifier's bearer token")
	flags.StringVar(&c.CAFile, "scan-ca", "",
		"also trust the certificate authorities in this PEM `file` for the classifier")
	flags.DurationVar(&c.Timeout, "scan-timeout", 200*time.Millisecond,
		"how long a call waits for the classifier before it counts as unscanned")
	flags.Float64Var(&c.Threshold, "scan-threshold", 0.5, "the lowest classifier `score` that counts as a finding")
	flags.StringSliceVar(&c.Benign, "scan-benign-labels", []string{"safe", "benign", "legit", "label_0"},
		"the classifier's `labels` that mean the text is harmless")
}

// scanner returns nil when the scan is off.
func (s *scanFlags) scanner(flags *pflag.FlagSet, log *slog.Logger) (*scan.Scanner, error) {
	if flags.Changed("scan-classifier") || s.classifier.URL != "" {
		return s.scannerWithClassifier(log)
	}
	for _, name := range []string{"scan-token-file", "scan-ca", "scan-timeout", "scan-threshold", "scan-benign-labels"} {
		if flags.Changed(name) {
			return nil, fmt.Errorf("--%s needs --scan-classifier", name)
		}
	}
	if !s.on {
		return nil, nil
	}
	return &scan.Scanner{}, nil
}

func (s *scanFlags) scannerWithClassifier(log *slog.Logger) (*scan.Scanner, error) {
	if !s.on {
		return nil, errors.New("--scan-classifier needs --scan")
	}
	classifier, err := scan.NewClassifier(s.classifier, log)
	if err != nil {
		return nil, fmt.Errorf("--scan-classifier: %w", err)
	}
	return &scan.Scanner{Classifier: classifier}, nil
}
