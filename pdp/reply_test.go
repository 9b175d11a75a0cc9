package pdp

import (
	"context"
	"errors"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/seal"
)

type keptRecords []audit.Record

func (k *keptRecords) Write(record *audit.Record) error {
	*k = append(*k, *record)
	return nil
}

func (f *fixture) keepRecords() *keptRecords {
	kept := new(keptRecords)
	f.parts.Audit = kept
	return kept
}

// mute is a format that takes any message for a call of echo, and cannot answer.
type mute func() error

func (m mute) Open(context.Context, *format.Message) (format.Opened, error) {
	return format.Opened{
		Caller: seal.Caller{Subject: "agent", Context: "test"}, Call: seal.Call{Tool: "echo"},
		Reply: func(context.Context, format.Outcome) (string, []byte, error) { return "", nil, m() },
	}, nil
}

func TestAnAllowWhoseReplyFailsIsOverruledOnRecord(t *testing.T) {
	for reason, fault := range map[string]mute{
		"reply_failed":   func() error { return errors.New("no key") },
		"internal_error": func() error { panic("no key") },
	} {
		f := newFixture(t)
		f.parts.Formats = map[string]format.Verifier{"mute": fault}
		log := f.keepRecords()
		d := f.Decide(t.Context(), Request{Format: "mute"})
		if d.Allow || d.Reason != reason || len(*log) != 2 {
			t.Fatalf("got %+v, and the records %+v", d, *log)
		}
		if last := (*log)[1]; last.Event != audit.CallFailed || last.Reason != reason || last.RequestID != d.RequestID {
			t.Errorf("the second record is %+v", last)
		}
	}
}
