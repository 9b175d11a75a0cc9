package e2e_test

import (
	"slices"
	"strings"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding/gzip"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

type httpAttributes = authv3.AttributeContext_HttpRequest

// These read the parts of an answer that one version of Envoy may forgive and another not.
func TestCheckResponses(t *testing.T) {
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	conn := testbed.DialGRPC(t, pdp.GRPC)
	check := func(t *testing.T, request *authv3.CheckRequest) *authv3.CheckResponse {
		t.Helper()
		response, err := authv3.NewAuthorizationClient(conn).Check(t.Context(), request)
		if err != nil {
			t.Fatalf("an RPC error, which failure_mode_allow lets through: %v", err)
		}
		return response
	}
	withBody := func(body []byte) *authv3.CheckRequest { return testbed.CheckRequest(&httpAttributes{RawBody: body}) }
	onRoute := func(key string) *authv3.CheckRequest {
		request := withBody(agent.Call(t, "echo", nil))
		request.Attributes.ContextExtensions = map[string]string{key: "fs.read"}
		return request
	}

	t.Run("other products' extensions are left alone", func(t *testing.T) {
		if response := check(t, onRoute("virtual_host")); response.GetOkResponse() == nil {
			t.Errorf("got %v", response)
		}
	})

	t.Run("a compressed check", func(t *testing.T) {
		for size, want := range map[int]int{100_000: 0, 2 * maxBody: 413} {
			request := withBody(padded(agent.Call(t, "echo", nil), size))
			response, err := authv3.NewAuthorizationClient(conn).Check(t.Context(), request, grpc.UseCompressor(gzip.Name))
			if err != nil || int(response.GetDeniedResponse().GetStatus().GetCode()) != want {
				t.Errorf("%d bytes got %v, %v", size, response, err)
			}
		}
	})

	t.Run("a denial has a code that is not OK", func(t *testing.T) {
		for name, c := range map[string]struct {
			request *authv3.CheckRequest
			status  int
		}{
			"no attributes":   {&authv3.CheckRequest{}, 400},
			"garbage":         {withBody([]byte("\xff")), 400},
			"too large":       {withBody(make([]byte, 3*maxBody)), 413},
			"far too large":   {withBody(make([]byte, 10*maxBody)), 413},
			"huge headers":    {testbed.CheckRequest(&httpAttributes{Path: strings.Repeat("a", 1<<20), RawBody: agent.Call(t, "echo", nil)}), 413},
			"misspelt key":    {onRoute("seal_tol"), 503},
			"key in capitals": {onRoute("SEAL-TOOL"), 503},
			"policy":          {withBody(agent.Call(t, "fs.delete", nil)), 403},
			"rule fails":      {withBody(agent.Call(t, "calc.share", object{"total": 1, "people": 0})), 503},
		} {
			response := check(t, c.request)
			denied := response.GetDeniedResponse()
			if response.GetStatus().GetCode() == int32(codes.OK) || int(denied.GetStatus().GetCode()) != c.status {
				t.Errorf("%s: got %v, want a denied response with status %d", name, response, c.status)
			}
		}
	})

	t.Run("an allowed call overwrites or removes, never both", func(t *testing.T) {
		response := check(t, testbed.CheckRequest(&httpAttributes{
			RawBody: agent.Call(t, "echo", nil),
			Headers: map[string]string{"x-seal-subject": forged, "x-seal-admin": forged, "accept": "*/*"},
		}))
		ok := response.GetOkResponse()
		if response.GetStatus().GetCode() != int32(codes.OK) || len(ok.GetHeaders()) != 5 {
			t.Fatalf("got %v, want OK with five headers", response)
		}
		removed := ok.GetHeadersToRemove()
		for _, option := range ok.GetHeaders() {
			header := option.GetHeader()
			if option.GetAppendAction() != corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD ||
				header.GetValue() == "" || len(header.GetRawValue()) > 0 || slices.Contains(removed, header.GetKey()) {
				t.Errorf("%v must overwrite, use `value`, and not be among %q", option, removed)
			}
		}
		if !slices.Contains(removed, "x-seal-admin") || slices.Contains(removed, "accept") {
			t.Errorf("removes %q, want x-seal-admin and not accept", removed)
		}
	})

	t.Run("health", func(t *testing.T) {
		response, err := healthv1.NewHealthClient(conn).Check(t.Context(), &healthv1.HealthCheckRequest{})
		if err != nil || response.GetStatus() != healthv1.HealthCheckResponse_SERVING {
			t.Errorf("got %v, %v; want SERVING", response, err)
		}
	})
}
