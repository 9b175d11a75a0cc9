// Package memorytest holds the contract that every memory.Store meets.
package memorytest

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// Run checks two handles on one store, such as two replicas or two processes have.
func Run(t *testing.T, first, second memory.Store) {
	for name, test := range map[string]func(*session){
		"a wrong guess changes nothing": wrongGuess,
		"undo":                          undo,
		"vouching":                      vouching,
		"what the session wrote":        written,
		"a full memory":                 full,
		"exact budgets":                 exactBudgets,
		"parallel budgets":              parallelBudgets,
		"a budget's period":             budgetPeriod,
		"parallel counts":               parallelCounts,
		"an asked call":                 askedCall,
		"clearing and expiry":           clearingAndExpiry,
	} {
		t.Run(name, func(t *testing.T) {
			s := &session{t: t, a: memory.New(first), b: memory.New(second), now: time.Now()}
			id := rand.Text()
			s.owner = memory.OfFamily(id, s.now, s.now.Add(time.Hour))
			s.owner.Lineage = []string{id}
			test(s)
		})
	}
}

// session is one memory, seen through two services.
type session struct {
	t     *testing.T
	a, b  *memory.Service
	owner memory.Owner
	now   time.Time
}

func (s *session) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// settle repeats a step until it has read only what is so, as a decision does.
func (s *session) settle(service *memory.Service, step func(*memory.Visit) error) error {
	v, err := service.Begin(s.t.Context(), s.owner, "", s.now)
	if err != nil {
		return err
	}
	for {
		if err := step(v); !errors.Is(err, memory.ErrStale) {
			return err
		}
	}
}

func (s *session) commit(service *memory.Service, call memory.Call) error {
	return s.settle(service, func(v *memory.Visit) error { return v.Commit(s.t.Context(), call) })
}

func (s *session) read() (summary memory.Summary) {
	s.check(s.settle(s.b, func(v *memory.Visit) error {
		summary = memory.Summary{Labels: v.Labels(), Calls: v.Calls()}
		return v.Confirm(s.t.Context())
	}))
	return summary
}

func (s *session) wantVouched(value string, taskOnly, want bool) {
	s.t.Helper()
	var got bool
	s.check(s.settle(s.b, func(v *memory.Visit) error {
		got = v.Vouched(value, taskOnly)
		return v.Confirm(s.t.Context())
	}))
	if got != want {
		s.t.Errorf("%q, task only %v: vouched is %v", value, taskOnly, got)
	}
}

func (s *session) see(body string) {
	s.check(s.a.See(s.t.Context(), s.owner, memory.Result{Body: []byte(body), Trusted: true}))
}

func (s *session) write(text string) {
	arguments, err := jsontree.Parse(`{"text":"` + text + `"}`)
	s.check(err)
	s.check(s.commit(s.b, memory.Call{Source: memory.Source{Tool: "write"}, Arguments: arguments, Writes: true}))
}

func (s *session) payment(amount, total string, period time.Duration) memory.Call {
	expense := memory.Expense{Budget: "pay", Period: period}
	var errAmount, errTotal error
	expense.Amount, errAmount = memory.ParseAmount(amount)
	expense.Total, errTotal = memory.ParseAmount(total)
	s.check(errors.Join(errAmount, errTotal))
	return memory.Call{Source: memory.Source{Tool: "pay"}, Expenses: []memory.Expense{expense}, Spender: memory.Spender("", s.owner.Key)}
}

func (s *session) wantPaid(call memory.Call, want bool) {
	s.t.Helper()
	err := s.commit(s.a, call)
	if _, over := errors.AsType[*memory.OverBudgetError](err); over == want || want && err != nil {
		s.t.Fatalf("paying %s: got %v", call.Expenses[0].Amount, err)
	}
}

func reading(id string) memory.Call {
	return memory.Call{Source: memory.Source{Tool: "read", RequestID: id}, Labels: []string{memory.Untrusted}}
}

func wrongGuess(s *session) {
	v, err := s.b.Begin(s.t.Context(), s.owner, "", s.now)
	s.check(err)
	if len(v.Labels()) > 0 {
		s.t.Fatal("a new memory has labels")
	}
	s.check(s.commit(s.a, reading("first")))
	s.check(s.commit(s.a, reading("second")))
	if err := v.Commit(s.t.Context(), s.payment("1", "1", time.Hour)); !errors.Is(err, memory.ErrStale) {
		s.t.Fatalf("a call slipped past the label: %v", err)
	}
	if source := v.Labels()[memory.Untrusted].Source; source != reading("first").Source {
		s.t.Errorf("the label comes from %v", source)
	}
	if calls := s.read().Calls; !maps.Equal(calls, map[string]int64{"read": 2}) {
		s.t.Errorf("the calls are %v", calls)
	}
	s.wantPaid(s.payment("1", "1", time.Hour), true)
}

func undo(s *session) {
	commitAndUndo := func(call memory.Call) {
		s.check(s.settle(s.a, func(v *memory.Visit) error {
			s.check(v.Commit(s.t.Context(), call))
			return v.Undo(s.t.Context())
		}))
	}
	commitAndUndo(reading("denied"))
	commitAndUndo(s.payment("10", "10", 0))
	if got := s.read(); len(got.Labels)+len(got.Calls) > 0 {
		s.t.Errorf("denied calls left %+v", got)
	}
	s.wantPaid(s.payment("10", "10", 0), true)
	s.check(s.commit(s.b, reading("allowed")))
	commitAndUndo(reading("denied"))
	if s.read().Labels[memory.Untrusted].RequestID != "allowed" {
		s.t.Error("a denied call took another's label away")
	}
}

func vouching(s *session) {
	s.check(s.a.AddTask(s.t.Context(), s.owner, "Write to ann@example.com."))
	s.see(`{"email":"bo@example.com"}`)
	parent := s.owner
	s.owner.Lineage = []string{parent.Lineage[0], "child"}
	s.check(s.a.AddTask(s.t.Context(), s.owner, "And to cy@example.com."))
	s.wantVouched("ann@example.com", true, true)
	s.wantVouched("cy@example.com", true, true)
	s.wantVouched("bo@example.com", false, true)
	s.wantVouched("bo@example.com", true, false)
	s.wantVouched("eve@example.com", false, false)
	s.owner = parent
	s.wantVouched("cy@example.com", false, false)
}

func written(s *session) {
	s.write("before@example.com")
	s.check(s.commit(s.a, reading("r")))
	s.write("after@example.com")
	s.see("before@example.com after@example.com")
	s.wantVouched("before@example.com", false, true)
	s.wantVouched("after@example.com", false, false)
}

func numbered(prefix string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "%s-%d ", prefix, i)
	}
	return text.String()
}

func full(s *session) {
	s.check(s.commit(s.a, reading("r")))
	s.check(s.a.AddTask(s.t.Context(), s.owner, "ann@example.com"))
	s.see(numbered("old", 3000))
	s.see(numbered("new", 3000))
	s.wantVouched("old-0", false, false)
	s.wantVouched("new-0", false, true)
	s.wantVouched("ann@example.com", false, true)

	s.write("eve@example.com")
	s.write(numbered("flood", 9000))
	s.see("eve@example.com")
	s.wantVouched("eve@example.com", false, false)
	if s.read().Labels[memory.Untrusted].Count == 0 {
		s.t.Error("the label is gone")
	}
}

func exactBudgets(s *session) {
	const total = "99999999999999999999.3"
	s.wantPaid(s.payment("99999999999999999998.999999999999999999999999999999", total, 0), true)
	s.wantPaid(s.payment("1e-30", total, 0), true)
	s.wantPaid(s.payment("0.1", total, 0), true)
	s.wantPaid(s.payment("0.200000000000000000000000000001", total, 0), false)
	s.wantPaid(s.payment("0.2", total, 0), true)
	s.wantPaid(s.payment("1e-30", total, 0), false)
	s.wantPaid(s.payment("0", total, 0), true)
}

// together runs a step 20 times at once, on both services.
func (s *session) together(step func(*memory.Service)) {
	var running sync.WaitGroup
	for range 10 {
		running.Go(func() { step(s.a) })
		running.Go(func() { step(s.b) })
	}
	running.Wait()
}

func parallelBudgets(s *session) {
	var paid atomic.Int64
	for _, period := range []time.Duration{0, time.Hour} {
		call := s.payment("0.1", "0.7", period)
		s.together(func(service *memory.Service) {
			if s.commit(service, call) == nil {
				paid.Add(1)
			}
		})
	}
	if counted := s.read().Calls["pay"]; paid.Load() != 14 || counted != 14 {
		s.t.Errorf("%d calls were paid and %d counted, want 14", paid.Load(), counted)
	}
}

func budgetPeriod(s *session) {
	s.wantPaid(s.payment("6", "10", time.Minute), true)
	s.now = s.now.Add(59 * time.Second)
	s.wantPaid(s.payment("4", "10", time.Minute), true)
	over, _ := errors.AsType[*memory.OverBudgetError](s.commit(s.b, s.payment("1", "10", time.Minute)))
	if over == nil || over.Wait < time.Second || over.Wait > 2*time.Second {
		s.t.Fatalf("got %+v", over)
	}
	s.now = s.now.Add(over.Wait)
	s.wantPaid(s.payment("7", "10", time.Minute), false)
	s.wantPaid(s.payment("6", "10", time.Minute), true)
}

func parallelCounts(s *session) {
	s.together(func(service *memory.Service) {
		err := s.settle(service, func(v *memory.Visit) error {
			if v.Calls()["read"] >= 3 {
				return v.Confirm(s.t.Context())
			}
			return v.Commit(s.t.Context(), reading("r"))
		})
		if err != nil {
			s.t.Error(err)
		}
	})
	if calls := s.read().Calls["read"]; calls != 3 {
		s.t.Errorf("%d calls passed a rule that allows 3", calls)
	}
}

func askedCall(s *session) {
	call := s.payment("6", "10", 0)
	call.Labels = []string{"private"}
	call.Arguments, _ = jsontree.Parse("{}") // It is JSON.
	answered := func(v *memory.Visit) error { return v.Answered(s.t.Context(), call) }
	s.check(s.settle(s.b, answered))
	s.check(s.settle(s.a, func(v *memory.Visit) error { return v.Ask(s.t.Context(), call) }))
	if got := s.read(); len(got.Labels)+len(got.Calls) > 0 {
		s.t.Errorf("a call that has not run left %+v", got)
	}
	s.check(s.settle(s.b, answered))
	if got := s.read(); got.Calls["pay"] != 1 || len(got.Labels) != 1 {
		s.t.Errorf("a call that has run left %+v", got)
	}
	s.wantPaid(s.payment("5", "10", 0), false)
	s.wantPaid(s.payment("4", "10", 0), true)
}

func clearingAndExpiry(s *session) {
	s.check(s.a.AddTask(s.t.Context(), s.owner, "ann@example.com"))
	s.see("bo@example.com")
	s.check(s.commit(s.b, reading("r")))
	s.check(s.a.Clear(s.t.Context(), s.owner))
	if got := s.read(); len(got.Labels)+len(got.Calls) > 0 {
		s.t.Errorf("clearing left %+v", got)
	}
	s.wantVouched("ann@example.com", false, true)
	s.wantVouched("bo@example.com", false, false)

	s.check(s.commit(s.b, reading("r")))
	for _, idle := range []time.Duration{59 * time.Minute, 59 * time.Minute, 62 * time.Minute} {
		s.now = s.now.Add(idle)
		s.owner.Until = s.now.Add(time.Hour)
		if kept := len(s.read().Labels) > 0; kept != (idle < time.Hour) {
			s.t.Errorf("after %v of an hour's idle time, kept is %v", idle, kept)
		}
	}
}
