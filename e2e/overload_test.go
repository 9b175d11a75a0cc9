package e2e_test

import (
	"net/http"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// endlessRule keeps a call to calc.share inside the decision point for as long as the test runs.
const endlessRule = `package seal.rules

deny contains "never" if {
	input.call.tool == "calc.share"
	range := numbers.range(1, 1000)
	some a in range
	some b in range
	some c in range
	a + b + c < input.call.arguments.total
}
`

func TestOverloadIsADenialOnEveryTransport(t *testing.T) {
	t.Parallel()
	tool := testbed.StartToolServer(t)
	pdp := startPDP(t, "--max-in-flight", "1", "--rule-timeout", "10m", "--upstream", "http://"+tool.Address)
	pdp.Publish(t, "rules.rego", endlessRule)
	agent := pdp.NewAgent(t, "worker")
	// These two would let a call through on anything but a denial.
	overGRPC := testbed.StartEnvoy(t, pdp, testbed.GRPCMode, testbed.FailOpen)
	overHTTP := testbed.StartEnvoy(t, pdp, testbed.HTTPMode, testbed.FailOpen)
	overExtProc := testbed.StartEnvoy(t, pdp, testbed.ExtProcMode)
	// Each call that ends makes room for the next.
	for range 2 {
		wantAllowed(t, overGRPC, testbed.Request{Body: agent.Call(t, "echo", nil)}, agent, "echo")
	}

	slow := testbed.Dial(t, pdp.HTTP)
	_, err := slow.Write(testbed.Request{Target: "/v1/decide", Body: agent.Call(t, "calc.share", object{"total": 0})}.Bytes())
	testbed.Check(t, err)
	testbed.Eventually(t, "the slow call to be inside", func() bool { return scrapeSamples(t, pdp)["pdp_in_flight"] == 1 })

	call := agent.Call(t, "echo", nil)
	direct := func(path string) testbed.Reply {
		return testbed.Send(t, pdp.HTTP, testbed.Request{Target: path, Body: call})
	}
	for transport, denial := range map[string]testbed.Denial{
		"grpc":     wantDenied(t, overGRPC, overGRPC.Post(t, call), http.StatusServiceUnavailable, 3002),
		"http":     wantDenied(t, overHTTP, overHTTP.Post(t, call), http.StatusForbidden, 3002),
		"ext_proc": wantDenied(t, overExtProc, overExtProc.Post(t, call), http.StatusServiceUnavailable, 3002),
		"decide":   direct("/v1/decide").Denial(),
		"gateway":  direct("/v1/invoke").Denial(),
		"refresh":  direct("/v1/seal/refresh").Denial(),
	} {
		if denial.Reason != "overloaded" {
			t.Errorf("%s: got %+v, want the reason overloaded", transport, denial)
		}
	}
	if shed := scrapeSamples(t, pdp)[`pdp_denials_total{reason="overloaded"}`]; shed != 6 || len(tool.Take()) > 0 {
		t.Errorf("the metrics count %v shed calls, want 6 and none at the tool", shed)
	}

	pdp.Restart(t)
	// Shedding did not spend the envelope.
	if reply := direct("/v1/decide"); reply.Status != http.StatusOK {
		t.Errorf("the same envelope got %v once there was room", reply)
	}
}
