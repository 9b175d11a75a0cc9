package main

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc/codes"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// server is a process under measurement and the source of the calls that it is sent.
type server struct {
	name   string
	pid    int
	client authv3.AuthorizationClient
	calls  func(count int) []call
}

func newServer(t testbed.T, name string, process *testbed.Process, address string, calls func(int) []call) *server {
	client := authv3.NewAuthorizationClient(testbed.DialGRPC(t, address))
	return &server{name: name, pid: process.PID(), client: client, calls: calls}
}

type load struct{ envelopes, inFlight int }

// round is what one batch of calls cost.
type round struct {
	latencies     []time.Duration // sorted, one for each call
	elapsed, cpu  time.Duration
	peakResident  int     // bytes, since the server started
	envelopeBytes int     // the mean
	allocated     float64 // bytes, where a scenario asks the server
}

// interleave warms the servers up and then measures them in turn, so that a slow spell of the
// machine falls on all alike. It returns each server's rounds.
func interleave(t testbed.T, rounds int, l load, servers ...*server) [][]round {
	for _, s := range servers {
		s.measure(t, load{max(1, l.envelopes/10), l.inFlight})
	}
	results := make([][]round, len(servers))
	for range rounds {
		for i, s := range servers {
			results[i] = append(results[i], s.measure(t, l))
		}
	}
	return results
}

func (s *server) measure(t testbed.T, l load) round {
	calls := s.calls(l.envelopes)
	defer withoutCollection()()

	before := usageOf(t, s.pid)
	start := time.Now()
	latencies, err := s.send(calls, l.inFlight)
	elapsed := time.Since(start)
	testbed.Check(t, err)
	after := usageOf(t, s.pid)

	size := 0
	for _, c := range calls {
		size += len(c.request.GetAttributes().GetRequest().GetHttp().GetRawBody())
	}
	slices.Sort(latencies)
	return round{
		latencies: latencies, elapsed: elapsed, cpu: after.cpu - before.cpu,
		peakResident: after.peakResident, envelopeBytes: size / len(calls),
	}
}

// withoutCollection keeps this client's garbage collector from running on the server's time.
func withoutCollection() (resume func()) {
	runtime.GC()
	percent := debug.SetGCPercent(-1)
	return func() { debug.SetGCPercent(percent) }
}

// send keeps inFlight calls going until all are answered, and stops at the first wrong verdict.
func (s *server) send(calls []call, inFlight int) ([]time.Duration, error) {
	// A deadline on the context would travel with each call and cost the server a timer.
	ctx, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	limit := time.AfterFunc(testbed.Patience, func() { stop(fmt.Errorf("%s: a round took over %v", s.name, testbed.Patience)) })
	defer limit.Stop()

	latencies := make([]time.Duration, len(calls))
	var taken atomic.Int64
	var senders sync.WaitGroup
	for range inFlight {
		senders.Go(func() {
			for i := int(taken.Add(1)) - 1; i < len(calls) && ctx.Err() == nil; i = int(taken.Add(1)) - 1 {
				start := time.Now()
				err := s.check(ctx, calls[i])
				latencies[i] = time.Since(start)
				if err != nil {
					stop(fmt.Errorf("%s, call %d: %w", s.name, i, err))
				}
			}
		})
	}
	senders.Wait()
	return latencies, context.Cause(ctx)
}

// check sends one call and checks that the answer has the expected verdict.
func (s *server) check(ctx context.Context, c call) error {
	if c.own != nil {
		return c.own(ctx)
	}
	response, err := s.client.Check(ctx, c.request)
	if err != nil {
		return err
	}
	want := c.want
	if response.GetStatus().GetCode() == int32(codes.OK) {
		if want != allow {
			return fmt.Errorf("allowed, want code %d", want)
		}
		return nil
	}
	body := response.GetDeniedResponse().GetBody()
	if want == allow {
		return fmt.Errorf("denied, want it allowed: %s", body)
	}
	if (testbed.Reply{Body: []byte(body)}).Denial().Code != want {
		return fmt.Errorf("want code %d, got %s", want, body)
	}
	return nil
}
