package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// streamedPerEnvelope sizes the streamed reply with the run: 100 MB by default.
const streamedPerEnvelope = 5000

// streamContext has both limits, so that every event of its replies is looked at.
const streamContext = `name: stream
capabilities: [{tool_pattern: fs.read, max_response_size: 100000000000, max_concurrent: 100}]`

var enforceScenario = scenario{
	name:  "enforce",
	about: "what gateway mode and ext_proc add to a call, and their memory under a streamed reply",
	run: func(t testbed.T, o options, out io.Writer) {
		tool := httptest.NewServer(http.HandlerFunc(answerOrStream))
		t.Cleanup(tool.Close)
		address := tool.Listener.Addr().String()
		pdp := testbed.StartPDP(t, testbed.Path(t, bundleFolder), "--upstream", tool.URL)
		pdp.Publish(t, "contexts/stream.yaml", streamContext)
		longTimeout := testbed.Edit{Old: "message_timeout: 5s", New: "message_timeout: 60s"}
		const filter = "- name: envoy.filters.http.ext_proc\n"
		envoy := testbed.StartEnvoyBefore(t, address, pdp, testbed.ExtProcMode, longTimeout)
		filterOff := testbed.Edit{Old: filter, New: filter + strings.Repeat(" ", 20) + "disabled: true\n"}
		bare := testbed.StartEnvoyBefore(t, address, pdp, testbed.ExtProcMode, filterOff)

		ways := []way{
			{"gateway mode, beside a call straight to the tool", "http://" + pdp.HTTP + "/v1/invoke", tool.URL, nil},
			{"ext_proc, beside the same Envoy without the filter", "http://" + envoy.Address, "http://" + bare.Address, envoy.Process},
		}
		calls, agent := max(1, o.envelopes/10), pdp.NewAgent(t, "bench")
		fmt.Fprintf(out, "%d allowed calls a round, 1 in flight\n", calls)
		for _, w := range ways {
			fmt.Fprintf(out, "\n%s\n", w.name)
			w.compare(t, out, agent, calls, o.rounds)
		}
		asking := way{enforced: "http://" + testbed.StartEnvoyBefore(t, address, pdp, testbed.GRPCMode).Address, plain: ways[1].plain}
		fmt.Fprintln(out, "\next_authz over gRPC, beside Envoy without a filter")
		asking.compare(t, out, agent, calls, o.rounds)

		size, streamer := o.envelopes*streamedPerEnvelope, pdp.NewAgent(t, "stream")
		fmt.Fprintf(out, "\npeak resident MB after a streamed reply of %.2f MB, and then of %.2f MB\n", float64(size)/1e7, float64(size)/1e6)
		for _, w := range ways {
			w.stream(t, out, pdp, streamer, size)
		}
	},
}

// way is a path to the tool with enforcement, and the same path without.
type way struct {
	name, enforced, plain string
	envoy                 *testbed.Process
}

var benchClient = &http.Client{Timeout: testbed.Patience, Transport: &http.Transport{}}

const streamSizeHeader = "Stream-Size"

func answerOrStream(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	size, _ := strconv.Atoi(r.Header.Get(streamSizeHeader))
	if size == 0 {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, testbed.ToolAnswer)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	event := []byte(`data: {"jsonrpc":"2.0","method":"notifications/message","params":{"data":"` + strings.Repeat("x", 4000) + "\"}}\n\n")
	for ; size > 0; size -= len(event) {
		if _, err := w.Write(event); err != nil {
			return
		}
	}
}

// fetch reads a reply, which must be the tool's and whole.
func fetch(t testbed.T, url string, body []byte, streamSize int) {
	request, err := http.NewRequest(http.MethodPost, url, bytes.NewReader(body))
	testbed.Check(t, err)
	request.Header.Set(streamSizeHeader, strconv.Itoa(streamSize))
	response, err := benchClient.Do(request)
	testbed.Check(t, err)
	defer func() { _ = response.Body.Close() }()
	size, err := io.Copy(io.Discard, response.Body)
	if err != nil || response.StatusCode != http.StatusOK || int(size) < streamSize {
		t.Fatalf("%s: status %d and %d bytes (%v)", url, response.StatusCode, size, err)
	}
}

func (w way) compare(t testbed.T, out io.Writer, agent *testbed.Agent, calls, rounds int) {
	measure := func(url string, signed bool) round {
		bodies, at := make([][]byte, calls), time.Now().Add(25*time.Second)
		for i := range bodies {
			call := testbed.ToolCall("fs.read", testbed.Object{"path": fmt.Sprintf("/workspace/src/module%d/main.go", i)})
			bodies[i], _ = json.Marshal(call)
			if signed {
				bodies[i] = agent.Sign(t, call, at)
			}
		}
		var r round
		for _, body := range bodies {
			start := time.Now()
			fetch(t, url, body, 0)
			r.latencies = append(r.latencies, time.Since(start))
		}
		slices.Sort(r.latencies)
		return r
	}
	var enforced, plain []round
	for range 1 + rounds { // The first warms up.
		enforced = append(enforced, measure(w.enforced, true))
		plain = append(plain, measure(w.plain, false))
	}
	printTable(out, enforced[1:], plain[1:], p50, p99)
	fmt.Fprintf(out, "  added at the median: %.2f ms\n", p50.median(enforced[1:])-p50.median(plain[1:]))
}

func (w way) stream(t testbed.T, out io.Writer, pdp *testbed.PDP, agent *testbed.Agent, size int) {
	peak := func(process *testbed.Process) string {
		used := usageOf(t, process.PID())
		return fmt.Sprintf(" %4.0f", float64(used.peakResident)/1e6)
	}
	line, envoyLine := "  gateway mode: pdp", ""
	if w.envoy != nil {
		line, envoyLine = "  ext_proc:     pdp", "; Envoy"
	}
	for _, part := range []int{size / 10, size} {
		fetch(t, w.enforced, agent.Call(t, "fs.read", nil), part)
		line += peak(pdp.Process)
		if w.envoy != nil {
			envoyLine += peak(w.envoy)
		}
	}
	fmt.Fprintln(out, line+envoyLine)
}
