package memory

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"
)

// MaxTools is how many tools' calls a memory counts.
const MaxTools = 512

// Store keeps memories. It is safe for concurrent use. Package memorytest holds the contract.
type Store interface {
	// Guess returns what a memory most likely holds, without asking another machine.
	Guess(ctx context.Context, key string) (Summary, error)
	// Apply carries out each request atomically, and all in one round trip.
	// Once it has returned, a change outlasts the end of this process.
	Apply(ctx context.Context, requests ...*Request) ([]Outcome, error)
	// Secret returns the key of the digests.
	Secret(ctx context.Context) ([]byte, error)
}

// List names one of a memory's lists of digests. A full list drops its oldest entries.
type List int

// The lists.
const (
	// Tasks has the words and phrases of tasks.
	Tasks List = iota
	// Values has the short fields of trusted results, and those words of their prose that look like names of things.
	Values
	// Prose has the other words and phrases, apart so that they cannot push the values out.
	Prose
	// Written has the words that the session wrote after untrusted input. Once it is full, no further result vouches.
	Written
	// Asked has the calls that an agent was told to ask its user about.
	Asked
	// Lists is their number.
	Lists
)

var capacities = [Lists]int{Tasks: 4096, Values: 4096, Prose: 2048, Written: 8192, Asked: 64}

// Bytes is the size of the list when it is full.
func (l List) Bytes() int { return capacities[l] * digestBytes }

// Label is a label that a session has.
type Label struct {
	Source

	// Count is 1 while a single call has given it, and taking that call back removes it. At 2 it stays, and is not counted on.
	Count int64 `json:"count"`
}

func (l Label) isSettled() bool { return l.Count >= 2 }

// Summary is the part of a memory that rules can see. Its maps must not be changed.
type Summary struct {
	Labels map[string]Label `json:"labels,omitempty"`
	Calls  map[string]int64 `json:"calls,omitempty"`
	// Stamp changes whenever Calls does.
	Stamp string `json:"stamp,omitempty"`
}

// LabelNames returns the labels, sorted.
func (s Summary) LabelNames() []string { return slices.Sorted(maps.Keys(s.Labels)) }

// Change is what a request does to a memory. Its JSON form is stored.
type Change struct {
	// Now is in Unix milliseconds, and Until, the least that the memory lasts, in Unix seconds.
	Now   int64 `json:"now"`
	Until int64 `json:"until"`
	// Undo takes back the Labels, Tool and Charges of an earlier change.
	Undo   bool     `json:"undo,omitempty"`
	Labels []string `json:"labels,omitempty"`
	Source Source   `json:"source,omitzero"`
	// Tool, unless empty, is counted as called, and Stamp is then the new stamp.
	Tool    string   `json:"tool,omitempty"`
	Stamp   string   `json:"stamp,omitempty"`
	Charges []Charge `json:"charges,omitempty"`
	// Add has digests for each list.
	Add   [Lists][]byte `json:"add,omitzero"`
	Clear bool          `json:"clear,omitempty"`
}

// Charge is an amount that a call takes from a budget.
type Charge struct {
	Budget string `json:"budget"`
	// Expires is when the amount stops counting, in Unix milliseconds. Zero is never.
	Expires int64  `json:"expires"`
	Amount  Amount `json:"amount"`
	Total   Amount `json:"total"`
}

// Request is a change to one memory, and the conditions under which it is made.
type Request struct {
	Change

	Key string `json:"-"`
	// Root is that of the [Owner].
	Root string `json:"root,omitempty"`

	// ExpectLabels and ExpectStamp, unless nil, must be what the memory has.
	ExpectLabels *[]string `json:"expect_labels,omitempty"`
	ExpectStamp  *string   `json:"expect_stamp,omitempty"`
	// Probes each have digests, and are found if any of those is in a list. ExpectFound has the answer that each must get.
	Probes      [][]byte `json:"-"`
	ExpectFound []bool   `json:"expect_found,omitempty"`
	// Trial checks that the Charges fit, and does not make them. Force makes them even if they do not fit.
	Trial bool `json:"trial,omitempty"`
	Force bool `json:"force,omitempty"`
	// WantWritten asks for [Outcome.Written].
	WantWritten bool `json:"want_written,omitempty"`
}

// newRequest rounds the memory's end up, so that most calls need not move it.
func newRequest(owner Owner, now time.Time) *Request {
	return &Request{
		Key:    owner.Key,
		Root:   owner.Root,
		Change: Change{Now: now.UnixMilli(), Until: owner.Until.Truncate(time.Minute).Add(time.Minute).Unix()},
	}
}

func newStamp() string { return strconv.FormatUint(rand.Uint64(), 36) } //nolint:gosec // It only has to differ from the last.

// Status says whether a request was carried out.
type Status string

// The statuses. With any but Applied, nothing was changed.
const (
	Applied    Status = "applied"
	Unexpected Status = "unexpected"
	OverBudget Status = "over_budget"
)

// Outcome is the answer to a request, and the memory as the request left it.
type Outcome struct {
	Summary

	Status Status
	// Found has the answer to each probe.
	Found   []bool
	Written []byte
	// Refused is the index of the charge that does not fit. FreesAt is when an amount of its budget next expires, or zero.
	Refused int
	FreesAt int64
}
