package memory

import (
	"context"
	"errors"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// windowSlots is how finely a budget's period is divided. A charge counts until the period has passed since the end of
// its slot, so no stretch of that length ever holds more than the total.
const windowSlots = 60

// ErrStale is Commit's error where a fact that the decision read was not so. The visit has the right facts afterwards.
var ErrStale = errors.New("the session's memory has changed")

// Call is what an allowed call adds to a memory.
type Call struct {
	Source    Source
	Labels    []string
	Arguments jsontree.Value
	// Writes is set where the arguments may be stored by the tool, and come back in a later result.
	Writes bool
	// Uncounted is set where no rule reads the counts of calls. Most such calls then change nothing, and need no write.
	Uncounted bool
	Expenses  []Expense
	// Spender is whose budgets with a period are charged. See [Spender].
	Spender string
}

// Expense is what a call takes from one budget.
type Expense struct {
	// Budget names it among the others of a session or a spender.
	Budget        string
	Amount, Total Amount
	// Period, unless zero, sums over that time for the spender, and not over the memory.
	Period time.Duration
}

// Spender names a subject for its budgets.
func Spender(tenant, subject string) string { return keyOf("spender", tenant, subject) }

// OverBudgetError is the error for a call that a budget has no room for.
type OverBudgetError struct {
	Budget string
	// Wait is how long until the budget has more room, or zero if it never will.
	Wait time.Duration
}

func (*OverBudgetError) Error() string { return "a budget is used up" }

// Commit stores an allowed call if all that the decision read is so, and its budgets have room.
// After [ErrStale] or an [OverBudgetError] nothing is stored.
func (v *Visit) Commit(ctx context.Context, call Call) error {
	requests := v.requestsFor(call)
	if err := v.send(ctx, requests); err != nil {
		return err
	}
	v.committed = requests
	return nil
}

// Try gives the answer that Commit would, and stores nothing. It spares a person a hold that no budget has room for.
func (v *Visit) Try(ctx context.Context, call Call) error {
	call.Writes = false
	return v.send(ctx, v.trialOf(call))
}

// Ask is Try for a call that the agent asks its user about, and then runs with no second decision. It stores what the call
// would write. The rest waits for [Visit.Answered].
func (v *Visit) Ask(ctx context.Context, call Call) error {
	requests := v.trialOf(call)
	requests[0].Add[Asked] = v.askedDigest(call)
	return v.send(ctx, requests)
}

func (v *Visit) trialOf(call Call) []*Request {
	requests := v.requestsFor(call)
	for _, request := range requests {
		request.Trial = true
		request.Labels = nil
		request.Tool = ""
	}
	return requests
}

// Answered counts and charges a call that has run, if it is one that the user was asked about.
func (v *Visit) Answered(ctx context.Context, call Call) error {
	call.Writes = false
	requests := v.requestsFor(call)
	own := requests[0]
	own.Probes = [][]byte{v.askedDigest(call)}
	own.ExpectFound = []bool{true}
	for _, request := range requests {
		request.Force = true
		outcome, err := v.service.apply(ctx, request)
		if err != nil || outcome.Status != Applied {
			return err
		}
	}
	return nil
}

func (v *Visit) askedDigest(call Call) []byte {
	h := v.hasher
	arguments := call.Arguments.AppendSorted(nil, jsontree.Style{})
	return h.join(h.join(0, h.word(call.Source.Tool)), h.word(string(arguments))).appendTo(nil)
}

// requestsFor returns the request to the visited memory, and one for the spender if any budget has a period.
func (v *Visit) requestsFor(call Call) []*Request {
	writesAfterUntrusted := call.Writes && v.Labels()[Untrusted].Count > 0
	own := v.newRequest()
	own.Labels = call.Labels
	own.Source = call.Source
	if !call.Uncounted {
		own.Tool = call.Source.Tool
		own.Stamp = newStamp()
	}
	if writesAfterUntrusted {
		words, _ := v.hasher.wordsIn(call.Arguments, capacities[Written]) // More would fill the list just the same.
		own.Add[Written] = words.encode()
	}
	spender := &Request{Key: call.Spender, Root: call.Spender, Change: Change{Now: own.Now}}
	for _, expense := range call.Expenses {
		charge := Charge{Budget: expense.Budget, Amount: expense.Amount, Total: expense.Total}
		if expense.Period == 0 {
			own.Charges = append(own.Charges, charge)
			continue
		}
		slot := max(1, expense.Period.Milliseconds()/windowSlots)
		charge.Expires = (own.Now/slot+1)*slot + expense.Period.Milliseconds()
		spender.Charges = append(spender.Charges, charge)
		spender.Until = max(spender.Until, charge.Expires/1000+1)
	}
	if len(spender.Charges) == 0 {
		return []*Request{own}
	}
	return []*Request{own, spender}
}

// send makes all requests or none. They may lie on different shards, so one that went through alone is taken back.
func (v *Visit) send(ctx context.Context, requests []*Request) error {
	outcomes, err := v.service.store.Apply(ctx, requests...)
	if err != nil {
		return err
	}
	var refusal error
	var applied []*Request
	for i, request := range requests {
		outcome := outcomes[i]
		switch {
		case outcome.Status == Applied:
			applied = append(applied, request)
		case refusal != nil:
		case outcome.Status == OverBudget:
			refusal = &OverBudgetError{
				Budget: request.Charges[outcome.Refused].Budget,
				Wait:   time.Duration(max(0, outcome.FreesAt-request.Now)) * time.Millisecond,
			}
		default:
			refusal = ErrStale
		}
	}
	v.learn(requests[0], outcomes[0])
	if refusal == nil {
		return nil
	}
	if err := v.takeBack(ctx, applied); err != nil {
		return err
	}
	return refusal
}

// Committed reports whether a call is stored. A nil visit has none.
func (v *Visit) Committed() bool { return v != nil && v.committed != nil }

// Undo takes back the labels, the count and the charges of a committed call that was denied after all.
func (v *Visit) Undo(ctx context.Context) error {
	committed := v.committed
	v.committed = nil
	return v.takeBack(ctx, committed)
}

// takeBack goes on after the caller has gone.
func (v *Visit) takeBack(ctx context.Context, requests []*Request) error {
	var opposites []*Request
	for _, request := range requests {
		if request.Trial {
			continue
		}
		opposite := &Request{Key: request.Key, Root: request.Root, Change: request.Change}
		opposite.Undo = true
		opposite.Stamp = newStamp()
		opposite.Add = [Lists][]byte{}
		opposites = append(opposites, opposite)
	}
	if len(opposites) == 0 {
		return nil
	}
	_, err := v.service.store.Apply(context.WithoutCancel(ctx), opposites...)
	return err
}
