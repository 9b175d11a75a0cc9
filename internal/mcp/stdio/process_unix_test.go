//go:build unix

package stdio

import (
	"bufio"
	"io"
	"log/slog"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/mcp/proctree"
)

func TestAServerGetsNoSecretOfOursAndIsAskedToEnd(t *testing.T) {
	for _, name := range []string{"PDP_REDIS", "BAO_TOKEN", "VAULT_TOKEN", "OTEL_EXPORTER_OTLP_HEADERS"} {
		t.Setenv(name, "ours")
	}
	const script = `trap 'echo terminated; exit' TERM; ` +
		`echo "$PDP_REDIS$BAO_TOKEN$VAULT_TOKEN$OTEL_EXPORTER_OTLP_HEADERS$KEY"; while :; do sleep 1; done`
	log := slog.New(slog.DiscardHandler)
	supervisor := proctree.NewSupervisor(log)
	defer supervisor.Close()
	p, err := startProcess(supervisor, []string{"sh", "-c", script}, "KEY", "its own", log)
	if err != nil {
		t.Fatal(err)
	}
	output := bufio.NewReader(p.output)
	secrets, _ := output.ReadString('\n')
	p.stop(errEnded)
	rest, _ := io.ReadAll(output)
	if p.wait(); secrets != "its own\n" || string(rest) != "terminated\n" {
		t.Errorf("the server had the secrets %q, and ended with %q", secrets, rest)
	}
}
