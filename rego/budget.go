package rego

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Expense is what a call takes from the budget of one capability.
//
// Internal: for pdp's own commands.
type Expense struct {
	memory.Expense

	// Argument is the one that is summed. Rule names the capability and where it is written.
	Argument, Rule string
}

// Expenses returns what a call takes from each budget whose capability matches its tool, in any case of letters.
// It refuses a call that has no amount for one of them, and then returns only that one.
//
// Internal: for pdp's own commands.
func (p *Policy) Expenses(context string, call *seal.Call) (expenses []Expense, refusal *seal.Error) {
	for _, budgeted := range p.contexts[context].budgets() {
		if !pattern.Match(budgeted.pattern, strings.ToLower(call.Tool)) {
			continue
		}
		expense := budgeted.Expense
		amount, err := amountIn(call.Arguments, expense.Argument)
		if err != nil {
			return []Expense{expense}, seal.Errorf(seal.RateLimitExceeded, "budget",
				"tool %s has a budget for the argument %s, which %v", seal.Quote(call.Tool), seal.Quote(expense.Argument), err)
		}
		expense.Amount = amount
		expenses = append(expenses, expense)
	}
	return expenses, nil
}

// preparedBudget is an expense with no amount yet, for the tools that match a pattern in lower case.
type preparedBudget struct {
	Expense

	pattern string
}

// budgetsOf leaves the total out of a budget's name, so that what is spent still counts after the total is edited.
// Of two budgets with one name it keeps the smaller.
func budgetsOf(context *Context) (budgets []preparedBudget) {
	for _, c := range context.Capabilities {
		if c.Budget == nil {
			continue
		}
		total, _ := memory.ParseAmount(string(c.Budget.Total)) // The loader has checked it.
		budget := preparedBudget{pattern: strings.ToLower(c.ToolPattern)}
		budget.Budget = fmt.Sprintf("%q %s %q %d", context.Name, budget.pattern, c.Budget.Argument, c.Budget.PerSeconds)
		budget.Total = total
		budget.Period = time.Duration(c.Budget.PerSeconds) * time.Second
		budget.Argument = c.Budget.Argument
		budget.Rule = ruleAt("capability "+c.ToolPattern, c.Position)

		at := slices.IndexFunc(budgets, func(other preparedBudget) bool { return other.Budget == budget.Budget })
		if at < 0 {
			budgets = append(budgets, budget)
		} else if budgets[at].Total.Exceeds(total) {
			budgets[at] = budget
		}
	}
	return budgets
}

// amountIn returns an error that completes a sentence about the argument.
func amountIn(arguments jsontree.Value, name string) (memory.Amount, error) {
	for key := range arguments.Members() {
		if key != name && strings.EqualFold(key, name) {
			return memory.Amount{}, fmt.Errorf("the call spells %s; send it once, and in that case of letters", seal.Quote(key))
		}
	}
	switch value := arguments.Get(name); value.Kind() {
	case jsontree.Absent:
		return memory.Amount{}, errors.New("is absent")
	case jsontree.Number:
		return memory.ParseAmount(value.Raw())
	default:
		return memory.Amount{}, errors.New("is not a number")
	}
}
