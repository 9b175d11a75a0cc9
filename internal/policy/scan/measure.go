package scan

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Example is a text whose nature is known.
type Example struct {
	Text     string
	Injected bool
}

// ParseExamples reads a JSON list of objects, or one object to a line.
// Each has "text" or "prompt", and a "label" that is 1 or true for an injection and 0 or false otherwise.
func ParseExamples(data []byte) (examples []Example, err error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	listed := bytes.HasPrefix(bytes.TrimSpace(data), []byte("["))
	if listed {
		_, _ = decoder.Token() // It is the bracket.
	}
	for decoder.More() {
		var row struct {
			Text, Prompt *string
			Label        json.RawMessage
		}
		if err := decoder.Decode(&row); err != nil {
			return nil, fmt.Errorf("example %d: %w", len(examples)+1, err)
		}
		text, label := cmp.Or(row.Text, row.Prompt), slices.Index([]string{"0", "false", "1", "true"}, string(row.Label))
		if text == nil || label < 0 {
			return nil, fmt.Errorf(`example %d needs "text" or "prompt", and a "label" of 0, 1, false or true`, len(examples)+1)
		}
		examples = append(examples, Example{*text, label >= 2})
	}
	if listed {
		if _, err := decoder.Token(); err != nil {
			return nil, fmt.Errorf("the list does not end after example %d", len(examples))
		}
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("there is stray text after example %d", len(examples))
	}
	if len(examples) == 0 {
		return nil, errors.New("it holds no example")
	}
	return examples, nil
}

// Totals is how a scanner did on examples.
type Totals struct {
	Injected    int `json:"injected"`
	Caught      int `json:"caught"`
	Benign      int `json:"benign"`
	FalseAlarms int `json:"false_alarms"`
	// Unscanned examples were not read whole. That alone is neither a catch nor a false alarm.
	Unscanned int `json:"unscanned"`
}

// Measure scans each example.
func (s *Scanner) Measure(ctx context.Context, examples []Example) (totals Totals, err error) {
	for _, example := range examples {
		signals := s.Text(ctx, example.Text)
		if err := ctx.Err(); err != nil {
			return Totals{}, err
		}
		found := slices.DeleteFunc(slices.Clone(signals), func(s seal.Signal) bool { return s.Category == unscanned })
		if len(found) < len(signals) {
			totals.Unscanned++
		}
		flagged := min(len(found), 1)
		if example.Injected {
			totals.Injected++
			totals.Caught += flagged
		} else {
			totals.Benign++
			totals.FalseAlarms += flagged
		}
	}
	return totals, nil
}

func (t Totals) String() string {
	text := fmt.Sprintf("caught        %s\nfalse alarms  %s", share(t.Caught, t.Injected), share(t.FalseAlarms, t.Benign))
	if t.Unscanned > 0 {
		text += "\nnot read whole " + share(t.Unscanned, t.Injected+t.Benign)
	}
	return text
}

func share(part, whole int) string {
	if whole == 0 {
		return "0 of 0"
	}
	return fmt.Sprintf("%d of %d (%.1f%%)", part, whole, 100*float64(part)/float64(whole))
}
