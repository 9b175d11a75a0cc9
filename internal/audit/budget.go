package audit

import (
	"maps"
	"time"
)

const (
	// burstSeconds is how many seconds' worth of a rate can be spent at once.
	burstSeconds = 512
	// A flood may take one part in floodParts of [Settings.MaxSize] at once, and as much again each day.
	floodParts = 8
)

// allowance is the rate and the burst of a token bucket that counts bytes.
type allowance struct{ perSecond, burst float64 }

func allowanceOf(bytesPerSecond int) allowance {
	return allowance{float64(bytesPerSecond), float64(bytesPerSecond) * burstSeconds}
}

// within keeps a flood from pushing other callers' records out of a log of maxSize bytes.
func (a allowance) within(maxSize int64) allowance {
	if maxSize == 0 {
		return a
	}
	part := float64(maxSize) / floodParts
	return allowance{min(a.perSecond, part/(24*time.Hour).Seconds()), min(a.burst, part)}
}

func (a allowance) half() allowance { return allowance{a.perSecond / 2, a.burst / 2} }

// budgets gives each owner the same allowance. It is not safe for concurrent use.
type budgets struct {
	allowance
	// balances has no entry for an owner who has spent nothing.
	balances map[owner]*balance
}

type balance struct {
	bytes float64
	at    time.Time
}

func newBudgets(a allowance) *budgets { return &budgets{a, map[owner]*balance{}} }

// left is negative for an owner whose last record cost more than it had.
func (b *budgets) left(who owner, now time.Time) float64 {
	found := b.balances[who]
	if found == nil {
		return b.burst
	}
	return min(b.burst, found.bytes+max(0, now.Sub(found.at).Seconds())*b.perSecond)
}

func (b *budgets) spend(who owner, bytes float64, now time.Time) {
	left, found := b.left(who, now), b.balances[who]
	if found == nil {
		found = new(balance)
		b.balances[who.clone()] = found
	}
	*found = balance{left - bytes, now}
}

func (b *budgets) forgetFull(now time.Time) {
	if b != nil {
		maps.DeleteFunc(b.balances, func(who owner, _ *balance) bool { return b.left(who, now) >= b.burst })
	}
}
