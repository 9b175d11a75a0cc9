package server

import (
	"github.com/seal-pdp/seal-pdp/internal/base/buildinfo"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/observe/telemetry"
)

// openTelemetry starts the exports that are on, and has the node feed them.
func (c *Config) openTelemetry() (*telemetry.Telemetry, error) {
	c.Registry = metrics.New()
	exports, err := telemetry.Open(c.Telemetry, buildinfo.Read().Version, c.Registry, c.Log)
	if err != nil {
		return nil, SettingError{err}
	}
	if exports.Traces != nil {
		c.Trace = exports.Traces.Decided
	}
	if exports.Audit != nil {
		c.CopyAudit = exports.Audit.Copy
	}
	return exports, nil
}
