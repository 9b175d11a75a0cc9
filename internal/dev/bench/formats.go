package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/seal-pdp/seal-pdp/internal/dev/signers"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
)

// noteSize gives every format the same arguments, which make a SEAL envelope of about envelopeSize.
const noteSize = 256

var formatsScenario = scenario{
	name:  "formats",
	about: "each envelope format beside SEAL, and SEAL with all formats on beside SEAL alone",
	run: func(t testbed.T, o options, out io.Writer) {
		bundle, names := testbed.Path(t, bundleFolder), builtin.Names()
		all := signers.Start(t, bundle, "bench", o.sessions)
		var servers []*server
		for _, name := range names {
			servers = append(servers, sendingFormat(t, all.PDP, name, all.Signers[name]))
		}
		// SEAL's two figures come from servers that get nothing else, so that their heaps are comparable.
		on, alone := signers.Start(t, bundle, "bench", o.sessions), testbed.StartPDP(t, bundle)
		servers = append(servers, sendingMix(t, o, on.PDP, nil), sendingMix(t, o, alone, nil))
		results := interleave(t, o.rounds, load{o.envelopes, o.inFlight}, servers...)

		fmt.Fprintf(out, "%d Ed25519 signers a format, %d calls a round, %d in flight. Basil goes by Invoke, the others by ext_authz.\n\n",
			o.sessions, o.envelopes, o.inFlight)
		const row = "  %-10s %-12v %-32s %s\n"
		fmt.Fprintf(out, row, "format", "body, bytes", cpuPerDecision.label+" (range)", "/ "+names[0])
		base := cpuPerDecision.median(results[0])
		for i, name := range names {
			median := cpuPerDecision.median(results[i])
			fmt.Fprintf(out, row, name, results[i][0].envelopeBytes, cpuPerDecision.cell(results[i]), fmt.Sprintf("%.2f", median/base))
		}
		fmt.Fprintf(out, "\nSEAL's calls, with all formats on and with SEAL alone\n")
		printPair(out, "all on", "alone", results[len(names)], results[len(names)+1], cpuPerDecision, decisionsPerSecond, p99)
	},
}

// sendingFormat sends the mix in one format.
func sendingFormat(t testbed.T, pdp *testbed.PDP, name string, callers []signers.Signer) *server {
	conn, note := testbed.DialGRPC(t, pdp.GRPC), strings.Repeat("x", noteSize)
	return newServer(t, name, pdp.Process, pdp.GRPC, func(count int) []call {
		calls := make([]call, count)
		for i := range calls {
			kind := mix[i%len(mix)]
			at := time.Now().Add(25 * time.Second) // As in signMix.
			m := callers[i%len(callers)](kind.tool, testbed.Object{kind.key: fmt.Sprintf(kind.value, callNumbers.Add(1)), "note": note}, at)
			c := call{request: asEnvoySends(m.Body), want: kind.want}
			c.request.Attributes.ContextExtensions = map[string]string{"seal_format": name, "seal_service": "tools"}
			http := c.request.GetAttributes().GetRequest().GetHttp()
			http.Path, http.Host = m.Target, m.Host
			for key := range m.Header {
				header := &corev3.HeaderValue{Key: strings.ToLower(key), RawValue: []byte(m.Header.Get(key))}
				http.HeaderMap.Headers = append(http.HeaderMap.Headers, header)
			}
			if m.Open != nil {
				c.own = func(ctx context.Context) error { return invoke(ctx, conn, m, kind.want) }
			}
			calls[i] = c
		}
		return calls
	})
}

// invoke sends an encrypted call by Basil's own gRPC method, and checks the verdict in the decrypted answer.
func invoke(ctx context.Context, conn *grpc.ClientConn, m signers.Message, want int) error {
	var answer wrapperspb.BytesValue
	if err := conn.Invoke(ctx, "/basil.broker.v1.InvocationService/Invoke", wrapperspb.Bytes(m.Body), &answer); err != nil {
		return err
	}
	decision, err := m.Open(answer.GetValue())
	if err == nil && (testbed.Reply{Body: decision}).Denial().Code != want {
		return fmt.Errorf("want code %d, got %s", want, decision)
	}
	return err
}
