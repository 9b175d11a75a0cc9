package e2e_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	logsapi "go.opentelemetry.io/proto/otlp/collector/logs/v1"
	traceapi "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	commonv1 "go.opentelemetry.io/proto/otlp/common/v1"
	tracev1 "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// otlpCollector keeps the spans and the bodies of the log records that it is sent.
type otlpCollector struct {
	traceapi.UnimplementedTraceServiceServer

	mu    sync.Mutex
	spans []*tracev1.Span
	lines []string
}

func (c *otlpCollector) Export(
	_ context.Context, request *traceapi.ExportTraceServiceRequest,
) (*traceapi.ExportTraceServiceResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, resource := range request.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			c.spans = append(c.spans, scope.Spans...)
		}
	}
	return &traceapi.ExportTraceServiceResponse{}, nil
}

type otlpLogs struct {
	logsapi.UnimplementedLogsServiceServer
	into *otlpCollector
}

func (l otlpLogs) Export(_ context.Context, request *logsapi.ExportLogsServiceRequest) (*logsapi.ExportLogsServiceResponse, error) {
	l.into.mu.Lock()
	defer l.into.mu.Unlock()
	for _, resource := range request.ResourceLogs {
		for _, scope := range resource.ScopeLogs {
			for _, record := range scope.LogRecords {
				l.into.lines = append(l.into.lines, record.Body.GetStringValue()+"\n")
			}
		}
	}
	return &logsapi.ExportLogsServiceResponse{}, nil
}

func (c *otlpCollector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	traces, logs := &traceapi.ExportTraceServiceRequest{}, &logsapi.ExportLogsServiceRequest{}
	switch {
	case r.URL.Path == "/v1/traces" && proto.Unmarshal(body, traces) == nil:
		_, _ = c.Export(r.Context(), traces)
	case r.URL.Path == "/v1/logs" && proto.Unmarshal(body, logs) == nil:
		_, _ = otlpLogs{into: c}.Export(r.Context(), logs)
	default:
		http.NotFound(w, r)
	}
}

func (c *otlpCollector) serveGRPC(t *testing.T, network, address string) string {
	t.Helper()
	listener, err := net.Listen(network, address)
	testbed.Check(t, err)
	server := grpc.NewServer()
	traceapi.RegisterTraceServiceServer(server, c)
	logsapi.RegisterLogsServiceServer(server, otlpLogs{into: c})
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func (c *otlpCollector) awaitSpan(t *testing.T, what string, matches func(*tracev1.Span) bool) (span *tracev1.Span) {
	t.Helper()
	testbed.Eventually(t, what, func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		if at := slices.IndexFunc(c.spans, matches); at >= 0 {
			span = c.spans[at]
		}
		return span != nil
	})
	return span
}

func spanText(span *tracev1.Span, key string) string {
	if at := slices.IndexFunc(span.Attributes, func(a *commonv1.KeyValue) bool { return a.Key == key }); at >= 0 {
		return span.Attributes[at].Value.GetStringValue()
	}
	return ""
}

func tracingTo(socket string) []testbed.Edit {
	return []testbed.Edit{
		{Old: "static_resources:\n", New: `layered_runtime:
  layers: [{name: test, static_layer: {tracing.opentelemetry.min_flush_spans: 1}}]
static_resources:
`},
		{Old: "                stat_prefix: tools\n", New: `                stat_prefix: tools
                tracing:
                  provider:
                    name: envoy.tracers.opentelemetry
                    typed_config:
                      "@type": type.googleapis.com/envoy.config.trace.v3.OpenTelemetryConfig
                      service_name: envoy
                      grpc_service: {envoy_grpc: {cluster_name: collector}}
`},
		{Old: "  clusters:\n", New: fmt.Sprintf(`  clusters:
    - name: collector
      http2_protocol_options: {}
      load_assignment: {cluster_name: collector, endpoints: [{lb_endpoints: [{endpoint: {address: {pipe: {path: %q}}}}]}]}
`, socket)},
	}
}

func TestTracesAndAuditOverOTLP(t *testing.T) {
	t.Parallel()
	for mode, protocol := range map[testbed.Mode]string{testbed.GRPCMode: "grpc", testbed.HTTPMode: "http/protobuf"} {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			collector := &otlpCollector{}
			web := httptest.NewServer(collector)
			t.Cleanup(web.Close)
			url := web.URL
			if protocol == "grpc" {
				url = "http://" + collector.serveGRPC(t, "tcp", "127.0.0.1:0")
			}
			pdp := startPDP(t, "--otlp-traces", url, "--otlp-audit", url, "--otlp-protocol", protocol)
			envoy := testbed.StartEnvoy(t, pdp, mode, tracingTo(collector.serveGRPC(t, "unix", filepath.Join(socketFolder(t), "c")))...)
			agent := pdp.NewAgent(t, "worker")
			const sampled, unsampled = "4bf92f3577b34da6a3ce929d0e0e4736", "5bf92f3577b34da6a3ce929d0e0e4736"
			send := func(tool, trace, flags string) testbed.Reply {
				return testbed.Send(t, envoy.Address, testbed.Request{
					Body:   agent.Call(t, tool, object{"secret": "hunter2"}),
					Header: http.Header{"Traceparent": {"00-" + trace + "-00f067aa0ba902b7-" + flags}},
				})
			}

			denial := wantDenied(t, envoy, send("fs.delete", sampled, "01"), http.StatusForbidden, 2001)
			ours := collector.awaitSpan(t, "pdp's span", func(s *tracev1.Span) bool { return spanText(s, "seal.request_id") == denial.RequestID })
			if hex.EncodeToString(ours.TraceId) != sampled || spanText(ours, "seal.decision") != "DENY" ||
				spanText(ours, "seal.tool") != "fs.delete" || strings.Contains(ours.String(), "hunter2") {
				t.Errorf("the span is %v", ours)
			}
			collector.awaitSpan(t, "Envoy's span above it", func(s *tracev1.Span) bool { return bytes.Equal(s.SpanId, ours.ParentSpanId) })

			if reply := send("echo", unsampled, "00"); reply.Status != http.StatusOK {
				t.Fatalf("got %v", reply)
			}
			// A stop sends what is still queued.
			testbed.Check(t, pdp.Signal(syscall.SIGTERM))
			pdp.ExitCode(t)
			files, _ := filepath.Glob(filepath.Join(pdp.State, "audit", "*.jsonl"))
			log, err := os.ReadFile(files[0])
			testbed.Check(t, err)
			collector.mu.Lock()
			defer collector.mu.Unlock()
			if copied := strings.Join(collector.lines, ""); copied != string(log) {
				t.Errorf("the collector has\n%s\nand the log\n%s", copied, log)
			}
			for _, span := range collector.spans {
				if hex.EncodeToString(span.TraceId) == unsampled {
					t.Errorf("a trace that is not sampled has the span %v", span)
				}
			}
		})
	}
}
