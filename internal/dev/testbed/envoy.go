package testbed

import (
	"net"
	"path/filepath"
	"regexp"
	"strings"
)

// Mode names a configuration in deploy/envoy.
type Mode string

// The ways in which Envoy can ask pdp.
const (
	GRPCMode Mode = "grpc"
	HTTPMode Mode = "http"
	// ExtProcMode also enforces.
	ExtProcMode Mode = "extproc"
)

// Edit makes a variant of a configuration by replacing text, which must be there.
type Edit struct{ Old, New string }

// FailOpen has Envoy let a request through when it gets no verdict.
var FailOpen = Edit{"failure_mode_allow: false", "failure_mode_allow: true"}

// Envoy is a running Envoy and the tool server behind it.
type Envoy struct {
	*Process

	// Address is where agents send their calls.
	Address string
	Tool    *ToolServer
}

// StartEnvoy puts Envoy in front of a new tool server, asking pdp. It runs the shipped file with
// only the ports and the given edits changed.
func StartEnvoy(t T, pdp *PDP, mode Mode, edits ...Edit) *Envoy {
	t.Helper()
	tool := StartToolServer(t)
	e := StartEnvoyBefore(t, tool.Address, pdp, mode, edits...)
	e.Tool = tool
	return e
}

// StartEnvoyBefore is [StartEnvoy] for a tool server of the caller's own.
func StartEnvoyBefore(t T, tool string, pdp *PDP, mode Mode, edits ...Edit) *Envoy {
	t.Helper()
	program := Part(t, "envoy")
	e := &Envoy{Address: FreeAddress(t)}

	config := withPorts(t, EnvoyConfig(t, mode, edits...), map[string]string{
		"10000": e.Address, "8080": tool, "8181": pdp.HTTP, "9191": pdp.GRPC,
	})
	file := WriteFile(t, filepath.Join(t.TempDir(), "envoy.yaml"), config)

	e.Process = Start(t, Command(program, "--config-path", file,
		"--concurrency", "1", "--disable-hot-restart", "--log-level", "error"))
	e.Await(t, func() bool { return Listening(e.Address) })
	return e
}

// Post sends a body through Envoy.
func (e *Envoy) Post(t T, body []byte) Reply {
	t.Helper()
	return Send(t, e.Address, Request{Body: body})
}

// EnvoyConfig returns the text of a shipped configuration after the edits.
func EnvoyConfig(t T, mode Mode, edits ...Edit) string {
	t.Helper()
	name := "deploy/envoy/" + string(mode) + ".yaml"
	config := ReadFile(t, Path(t, name))
	for _, edit := range edits {
		if !strings.Contains(config, edit.Old) {
			t.Fatalf("%s does not contain %q", name, edit.Old)
		}
		config = strings.ReplaceAll(config, edit.Old, edit.New)
	}
	return config
}

const portField = "port_value: "

var portSetting = regexp.MustCompile(portField + `\d+`)

// withPorts replaces every port, so that Envoy never reaches a server that is not the testbed's.
func withPorts(t T, config string, addresses map[string]string) string {
	t.Helper()
	return portSetting.ReplaceAllStringFunc(config, func(setting string) string {
		_, port, err := net.SplitHostPort(addresses[strings.TrimPrefix(setting, portField)])
		if err != nil {
			t.Fatalf("the testbed has no server for %q", setting)
		}
		return portField + port
	})
}
