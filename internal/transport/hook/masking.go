package hook

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/mask"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/pdp"
)

const withheldResult = "The call has run, but pdp withholds its result, which it could not check for secrets. Ask for less at a time."

// maskResults masks an event's results in place. It returns what it has masked, and the answer, which is nil if
// the agent need not be told anything.
func maskResults(event *agent.Event) (masked mask.Counts, answer []byte) {
	if event.ResultUnread && len(event.Results) == 0 {
		return nil, event.Withhold(withheldResult)
	}
	masker := mask.New("")
	results := make([]jsontree.Value, len(event.Results))
	for i, result := range event.Results {
		text := string(masker.Flush(masker.Append(nil, []byte(result.Raw()))))
		if text == result.Raw() {
			results[i] = result
			continue
		}
		var err error
		results[i], err = jsontree.Parse(text)
		if err != nil {
			// Two members whose names were secrets have the same name now.
			event.ResultUnread = true
			return nil, event.Withhold(withheldResult)
		}
	}
	switch {
	case len(masker.Found) == 0:
		return nil, nil
	case !event.CanReplace():
		return nil, event.Warn(fmt.Sprintf("pdp cannot mask the output of a failed call, so the model sees its secrets (%s).", masker.Found))
	}
	event.Results = results
	return masker.Found, event.Replace()
}

// recordMasking gives the record a request id of its own, since another process has judged the call.
func (l *listener) recordMasking(event *agent.Event, masked mask.Counts) {
	decision := &pdp.Decision{RequestID: uuid.NewString(), Caller: l.opened.Caller, Bundle: l.bundle.Revision}
	if len(event.Calls) > 0 {
		decision.Tool = event.Calls[0].Tool
	}
	l.RecordMasking(decision, Format, masked, true)
	_ = l.turn.Close() // The result is masked either way.
}

func (l *listener) masksSecrets() bool {
	context, found := l.bundle.Policy.Context(l.opened.Caller.Context)
	return !found || context.MaskSecrets
}
