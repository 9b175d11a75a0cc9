package main

import (
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/observe/telemetry"
)

func registerTelemetry(flags *pflag.FlagSet, t *telemetry.Settings) {
	flags.StringVar(&t.TracesURL, "otlp-traces", "",
		"send a span for each decision to the OpenTelemetry collector at this `URL`")
	flags.StringVar(&t.AuditURL, "otlp-audit", "", "send a copy of each audit record to the collector at this `URL`")
	flags.StringVar(&t.Protocol, "otlp-protocol", telemetry.HTTP, "the collectors' `protocol`: http/protobuf or grpc")
}
